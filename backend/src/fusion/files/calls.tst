% Children that only answer. The loop goes on in a machine if it runs for long.
type parity = +{ even : 1, odd : 1 }
decl halve{n} : . |- (x : parity)
proc x <- halve{n} =
  if {n > 1} then x <- halve{n-2} else if {n = 0} then x.even ; close x else x.odd ; close x
decl count{h} : . |- (x : ?v. 1)
proc x <- count{h} =
  if {h = 0} then send x {1} ; close x
  else p <- halve{h} ; r <- count{h-1} ;
       case p ( even => wait p ; x <-> r
              | odd => wait p ; {v} <- recv r ; wait r ; send x {v+1} ; close x )
