% Nothing here may be fused, since that could be seen.
type log = &{ note : log }
type s = +{ next : s }
decl chatter : (l : log) |- (x : 1)
proc x <- chatter l = l.note ; x <- chatter l
decl spin : (c : 1) |- (x : 1)
proc x <- spin c = x <- spin c
decl speaks : (l : log) |- (x : 1)
proc x <- speaks l = c <- chatter l ; x <- spin c
decl drain : (y : s) |- (x : 1)
proc x <- drain y = case y ( next => x <- drain y )
decl discards : (y : s) |- (x : 1)
proc x <- discards y = c <- drain y ; x <- spin c
