% A silent loop, with a branch that cannot be taken.
decl spin{n} : . |- (x : <>1)
proc x <- spin{n} = if {n >= 0} then tick ; x <- spin{n} else impossible
