//! What inputs and outputs both need to know of files.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// The file name that stands for a standard stream.
pub(super) const STDIN: &str = "-";

/// A standard stream as a file, so that it can be asked what it is.
#[cfg(unix)]
pub(super) fn as_file(stream: &impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub(super) fn as_file(stream: &impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> io::Error {
    let advice = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space",
        io::ErrorKind::NotFound => "; make its directory first",
        io::ErrorKind::IsADirectory => "; name a file in it",
        _ => "",
    };
    let message = format!("cannot write {}: {error}{advice}", path.display());
    io::Error::new(error.kind(), message)
}

/// Fails if `output` is a regular file that is among `inputs`, under any name.
pub(super) fn refuse_input(inputs: &[&Path], output: io::Result<Metadata>) -> io::Result<()> {
    let Some(output) = output.ok().filter(Metadata::is_file) else {
        return Ok(());
    };
    let is_output = |input: &&&Path| {
        let metadata = match **input == STDIN {
            true => as_file(&io::stdin()).and_then(|file| file.metadata()),
            false => input.metadata(),
        };
        metadata.is_ok_and(|metadata| identity(&metadata) == identity(&output))
    };
    inputs.iter().find(is_output).map_or(Ok(()), |input| {
        Err(io::Error::other(format!(
            "`{}` is an input, and writing would destroy it; write to another file",
            input.display()
        )))
    })
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> impl Eq {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

/// No number of a file is offered here, but two files that agree in all this are surely one.
#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> impl Eq {
    (
        metadata.len(),
        metadata.created().ok(),
        metadata.modified().ok(),
    )
}
