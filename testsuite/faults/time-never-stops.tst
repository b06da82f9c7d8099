% Its channel never says anything but `now`.
type beat = <>()beat
decl pulse : . |- (x : beat)
proc x <- pulse = now x ; delay ; x <- pulse
