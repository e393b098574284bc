equal
different
equal
different
