% With its input late, the next output is overdue before it exists.
type nums = +{ next : ?v. ()nums, done : 1 }
decl copy : (y : nums) |- (x : ()nums)
proc x <- copy y =
  case y ( next => {v} <- recv y ; x.next ; send x {v} ; x <- copy y
         | done => wait y ; x.done ; close x )
