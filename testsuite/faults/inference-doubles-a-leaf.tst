% The time of `sort` has a fraction, which is no reason to slow `cmp` down.
type val = ?v. 1
decl cmp : (a : val) |- (b : ({?}) val)
proc b <- cmp a = {v} <- recv a ; wait a ; tick ; send b {v} ; close b
decl merge{h} : (a : val) |- (b : ({?}) val)
proc b <- merge{h} a = if {h = 0} then b <-> a else c <- cmp a ; b <- merge{h-1} c
decl sort{h} : (a : val) |- (b : ({?}) val)
proc b <- sort{h} a = if {h = 0} then b <-> a else c <- sort{h-1} a ; b <- merge{h} c
