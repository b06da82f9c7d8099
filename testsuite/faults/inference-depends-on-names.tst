% The two processes differ only in the name of an index.
#options --time=recv
decl f{h}{n | n > 0} : . |- (x : ({?}) []1)
proc x <- f{h}{n} =
  if {n = 1 \/ h = 0} then close x
  else l <- f{h-1}{n/2} ; r <- f{h-1}{n-n/2} ; wait l ; wait r ; close x
decl g{h}{a | a > 0} : . |- (x : ({?}) []1)
proc x <- g{h}{a} =
  if {a = 1 \/ h = 0} then close x
  else l <- g{h-1}{a/2} ; r <- g{h-1}{a-a/2} ; wait l ; wait r ; close x
