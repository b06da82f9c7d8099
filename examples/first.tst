#options --time=recv

% A stream of bits, one on every tick: `()` stands for a tick.
type bits = +{ b0 : ()bits, b1 : ()bits, $ : ()1 }

% Receiving takes a tick, so the output is one tick behind.
decl neg : (y : bits) |- (x : ()bits)
proc x <- neg y =
  case y ( b0 => x.b1 ; x <- neg y
         | b1 => x.b0 ; x <- neg y
         | $ => x.$ ; wait y ; close x )

% Two in a row take two ticks. Promise one, and see what happens.
decl twice : (y : bits) |- (x : ({2}) bits)
proc x <- twice y = z <- neg y ; x <- neg z

% The checker can also find the latency, here of n in a row.
decl row{n} : (y : bits) |- (x : ({?}) bits)
proc x <- row{n} y =
  if {n = 0} then x <-> y
  else z <- neg y ; x <- row{n-1} z
