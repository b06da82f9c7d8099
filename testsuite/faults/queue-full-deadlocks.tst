% `ready` comes after more messages than a queue holds, to a reader that waits for input.
type log = &{ b : log, end : 1 }
decl drain : . |- (z : log)
proc z <- drain = case z ( b => z <- drain | end => close z )
decl logger : (y : +{ go : 1 }) |- (z : log)
proc z <- logger y = case y ( go => wait y ; z <- drain )
decl fill{n} : (z : log) |- (x : +{ ready : 1 })
proc x <- fill{n} z = if {n > 0} then z.b ; x <- fill{n-1} z else x.ready ; z.end ; x <-> z
decl main{n} : (y : +{ go : 1 }) |- (x : +{ ready : 1 })
proc x <- main{n} y = z <- logger y ; x <- fill{n} z
