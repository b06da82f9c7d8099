% An overflow in a spawn that a plain build moves, and one in work that it does not count.
decl g{n} : . |- (x : 1)
proc x <- g{n} = close x
decl f{n} : . |- (x : +{a : 1})
proc x <- f{n} = r <- g{n*n} ; x.a ; x <-> r
decl w{n} : . |{n*n}- (x : +{a : 1})
proc x <- w{n} = work {n*n} ; x.a ; close x
