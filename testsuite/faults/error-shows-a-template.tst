% No time fits the hole, and the error must show ticks that can be read.
type s = +{ item : ?x. ()s }
decl f{m}{n} : (a : ()s) (b : s) |- (c : ({?}) s)
proc c <- f{m}{n} a b =
  case b ( item => {y} <- recv b ; tick ; c.item ; send c {y} ; c <- f{m}{n} b a )
