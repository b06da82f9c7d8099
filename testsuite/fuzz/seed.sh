#!/bin/sh
# Gives each target a first corpus.
set -e
cd "$(dirname "$0")"
mkdir -p corpus/parser corpus/checker corpus/input
for file in ../programs/*/*.tst ../../examples/bounds/*.tst fuzz_targets/input.tst; do
    name=$(echo "$file" | tr ./ __)
    cp "$file" "corpus/parser/$name"
    cp "$file" "corpus/checker/$name"
done
# The first character chooses the process: `2` is the first.
echo '2 1, 2 ; more {3}@2 end close' > corpus/input/numbers
echo '3 2 cons 4 cons@4 {1} nil@5' > corpus/input/lists
echo '4 node (late leaf@3 7) ask [_] node (leaf 1 close)@1 late ... | 5' > corpus/input/trees
echo '5 {3} 4 close | put@2 (node (leaf 2) ask [_] leaf 1) count skip [_] count stop@9' > corpus/input/serves
echo '6 put (5) add@4 {3} put@20 ({1}@20 ; close) -' > corpus/input/echoes
# In these, the second character chooses the size of the pieces. `0` is the first process.
mkdir -p corpus/values corpus/raw corpus/csv
echo '10 -3 next {+4}@1 -9223372036854775808 end close' > corpus/values/ints
echo '21 true, next false {true}@2 -' > corpus/values/bools
echo '32 2 +2. .5 1E-7 {-inf} nan 1,000.5 0,5 1e308 ...' > corpus/values/floats
echo '43 move 3 -4 rest 20 beep@9 % done' > corpus/values/events
echo '54 true flag true {true} false inf' > corpus/values/words
echo '75 part (-1e3) part ({0.25} ; close)@0' > corpus/values/parts
printf '82230,2\n231;1\n0.5\t7\n232,\n' > corpus/values/rows
printf '02RIFF\0\0\0\0WAVE' > corpus/raw/header
echo '02 any bytes will do' > corpus/raw/bytes
printf '00Log\r\n,,\nnote,Amps,volts\n"a, ""b""\nc",-2,"1,230.5"\n# volts,amps\n1e3,inf\n' > corpus/csv/commas
printf '01sep=;\nvolts;amps\n1.200,5;0,5\n1 200;1,200\n' > corpus/csv/semicolons
printf '12x\n0,5\n1,200\n' > corpus/csv/column
printf '12day,x\nMon,1\nTue,2\nWed,4\n,7\nTotal,7\n' > corpus/csv/summary
printf '23-1\ttext\n2.00\t\n' > corpus/csv/positions
printf '34x\nTRUE\n0\n' > corpus/csv/bools
printf '45label,x,y,ms\nmove,3,-4,\nrest,,,20\nbeep\nend\n' > corpus/csv/events
printf '56lines,words\n1,2\n' > corpus/csv/counts
printf '67n,x\n2,\n,8\n,9\n' > corpus/csv/sized
printf '78label_3,label,label_2\npair,1,200\ngap,,\n' > corpus/csv/twice
