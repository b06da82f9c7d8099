% Its input may stay silent for longer than the run lasts.
type events = <>+{ hit : ()events, stop : 1 }
decl relay : (y : events) |- (x : events)
proc x <- relay y = case y ( hit => x.hit ; x <- relay y | stop => x.stop ; x <-> y )
