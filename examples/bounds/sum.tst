#options --time=recv --work=send
% Counts n leaves, in two halves at once.

decl sum{n | n > 0} : . |{?}- (x : ({?}) ?total. 1)
proc x <- sum{n} =
  if {n = 1} then send x {1} ; close x
  else a <- sum{n/2} ; b <- sum{n-n/2} ;
       {u} <- recv a ; wait a ; {v} <- recv b ; wait b ; send x {u+v} ; close x
