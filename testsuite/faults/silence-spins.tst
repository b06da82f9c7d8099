% It only lets time pass.
type events = <>+{ hit : ()events }
decl idle : . |- (x : events)
proc x <- idle = delay ; x <- idle
