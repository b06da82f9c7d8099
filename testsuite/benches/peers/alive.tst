% A tree of height h whose processes all exist at once: the root says `ready` when the last is there.
type tree = +{ ready : &{ count : ?n. 1 } }

decl node{h} : . |- (t : tree)
proc t <- node{h} =
  if {h = 0} then t.ready ; case t ( count => send t {1} ; close t )
  else l <- node{h-1} ; r <- node{h-1} ;
       case l ( ready => case r ( ready => t.ready ;
       case t ( count => l.count ; r.count ;
                         {a} <- recv l ; wait l ; {b} <- recv r ; wait r ;
                         send t {a+b+1} ; close t ) ) )

decl main{h} : . |- (x : ?n. 1)
proc x <- main{h} = t <- node{h} ; case t ( ready => t.count ; x <-> t )
