% The nearest name is that of the type itself, which would be an error too.
type route = rout
