//! The two sides of a comparison. The methods of arrays are not always inlined, which costs `natx` in
//! `scripts/peers/checker` a fifth of its time.

pub(super) trait Sides<T: Copy>: Into<[T; 2]> {
    #[inline(always)]
    fn both<U>(self, mut each: impl FnMut(T) -> U) -> [U; 2] {
        let [left, right] = self.into();
        [each(left), each(right)]
    }

    /// 0 if the left side passes `test`, or else 1 if the right side does.
    #[inline(always)]
    fn first_that(self, mut test: impl FnMut(T) -> bool) -> Option<usize> {
        let [left, right] = self.into();
        if test(left) {
            Some(0)
        } else {
            test(right).then_some(1)
        }
    }
}

impl<T: Copy> Sides<T> for [T; 2] {}
