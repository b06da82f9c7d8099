% Processes for the input reader to feed. Between them they take every kind of message.
type num = ?v. ?{v < 1000}. 1
type nums = +{ more : ?v. ()nums, end : 1 }
type tree = +{ leaf : num, node : tree * ()tree, late : <>tree, ask : !n. ?[a]. tree }
type list{n} = +{ cons : ?{n > 0}. ?d. ({d}) list{n-1}, nil : ?{n = 0}. 1 }
type sized = ?n. list{n}
type server = []&{ put : tree -o ()server, count : ?k. server, skip : ![a]. server, stop : 1 }

decl numbers : (y : nums) |- (x : nums)
proc x <- numbers y =
  case y ( more => {v} <- recv y ; x.more ; send x {v/2} ; x <- numbers y
         | end => wait y ; x.end ; close x )

decl lists : (y : sized) |- (x : sized)
proc x <- lists y = x <-> y

decl trees : (y : tree) |- (x : tree)
proc x <- trees y = x <-> y

decl serves : (y : server) |- (x : server)
proc x <- serves y = x <-> y

type echo = []&{ put : num -o num * ()echo, add : !n. !{n > 2}. ?m. ({n}) echo, stop : 1 }

decl echoes : . |- (x : echo)
proc x <- echoes =
  case x ( put => y <- recv x ; send x y ; x <- echoes
         | add => {n} <- recv x ; send x {n+1} ; x <- echoes
         | stop => close x )
