#options --work=send
% A queue made of two lists. One removal may have to reverse a whole list, but each insertion has paid for
% its part of that.

type list{n} = +{ cons : ?{n > 0}. ?v. list{n-1}, nil : ?{n = 0}. 1 }
type queue{n} = &{ insert : <{?}| !v. queue{n+1},
                   remove : <{?}| +{ some : ?{n > 0}. ?v. queue{n-1}, none : ?{n = 0}. 1 } }

decl nil : . |{?}- (x : list{0})
proc x <- nil = x.nil ; close x

decl cons{n}{v} : (y : list{n}) |{?}- (x : list{n+1})
proc x <- cons{n}{v} y = x.cons ; send x {v} ; x <-> y

decl reverse{n}{k} : (y : list{n}) (done : list{k}) |{?}- (x : list{n+k})
proc x <- reverse{n}{k} y done =
  case y ( cons => {v} <- recv y ; more <- cons{k}{v} done ; x <- reverse{n-1}{k+1} y more
         | nil => wait y ; x <-> done )

decl lists{n}{k} : (back : list{n}) (front : list{k}) |{?}- (q : queue{n+k})
proc q <- lists{n}{k} back front =
  case q ( insert => {v} <- recv q ; more <- cons{n}{v} back ; q <- lists{n+1}{k} more front
         | remove => case front ( cons => {v} <- recv front ; q.some ; send q {v} ;
                                          q <- lists{n}{k-1} back front
                                | nil => wait front ; e <- nil ; front <- reverse{n}{0} back e ;
                                         case front (
                                           cons => {v} <- recv front ; q.some ; send q {v} ;
                                                   e <- nil ; q <- lists{0}{n-1} e front
                                         | nil => q.none ; q <-> front ) ) )

decl new : . |{?}- (q : queue{0})
proc q <- new = back <- nil ; front <- nil ; q <- lists{0}{0} back front
