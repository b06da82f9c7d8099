% The written time of `i` is wrong, and nothing depends on the data.
type s = +{ item : ()s, end : 1 }
type word{n} = +{ ch : ?{n > 0}. ()word{n-1}, end : ?{n = 0}. 1 }
decl cell : (i : s) |- (o : ({?}) s)
proc o <- cell i = case i ( item => tick ; o.item ; o <- cell i | end => wait i ; o.end ; close o )
decl array{m} : (w : word{m}) (i : ({m}) s) |- (o : ({?}) s)
proc o <- array{m} w i =
  case w ( end => wait w ; o <-> i
         | ch => j : ({?}) s <- ( j <- cell i ) ; o <- array{m-1} w j )
