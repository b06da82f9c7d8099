% `stage` has to start three ticks after its parent goes on.
type s = +{ item : ()s }
decl stage : (i : s) |- (o : ()s)
proc o <- stage i = case i ( item => o.item ; o <- stage i )
decl join : (a : s) (b : ({4}) s) |- (o : ({4}) s)
decl main : (early : s) (late : ({3}) s) |- (o : ({4}) s)
proc o <- main early late =
  z <- stage late ;
  o <- join early z
