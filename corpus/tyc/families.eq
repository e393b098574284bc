equal
different
equal
different
different
