% Each `w` passes the last tick right after a message that is due.
type w = +{ a : ({100}) &{ b : 1 } }
decl w : . |- (x : w)
proc x <- w = x.a ; x <- g
decl g : . |- (x : &{ b : 1 })
proc x <- g = case x ( b => close x )
decl sink : (y : ({100}) &{ b : 1 }) (r : ({100})1) |- (x : ({100})1)
proc x <- sink y r = y.b ; wait y ; x <-> r
decl go{n} : (r : ({100})1) |- (x : +{ done : ({100})1 })
proc x <- go{n} r = if {n = 0} then x.done ; x <-> r else y <- w ; case y ( a => r <- sink y r ; x <- go{n-1} r )
decl main{n} : . |- (x : +{ done : ({100})1 })
proc x <- main{n} = r : ({100})1 <- ( close r ) ; x <- go{n} r
