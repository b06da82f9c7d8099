% The input ends long before the output, which must not stop with it.
type ins = +{ a : ()ins }
type log = &{ b : ()log }
decl logger : (y : ins) |- (z : log)
proc z <- logger y = case y ( a => case z ( b => z <- logger y ) )
decl beat : (z : log) |- (x : ins)
proc x <- beat z = z.b ; x.a ; x <- beat z
decl main : (y : ins) |- (x : ins)
proc x <- main y = z <- logger y ; x <- beat z
