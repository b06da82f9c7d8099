#options --time=recv
% Two recursive calls, one after the other.

decl hanoi{n} : . |- (x : ({?}) 1)
proc x <- hanoi{n} =
  if {n = 0} then close x else a <- hanoi{n-1} ; wait a ; b <- hanoi{n-1} ; wait b ; close x
