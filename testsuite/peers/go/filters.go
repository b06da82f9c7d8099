// The programs on real input, with one goroutine per process. Usage: peers filter NAME.
package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"os"
	"strconv"
)

var (
	input  = bufio.NewReaderSize(os.Stdin, 64<<10)
	output = bufio.NewWriterSize(os.Stdout, 64<<10)
)

// spawn starts a process, and gives the channel that it provides.
func spawn[T any](process func(out chan<- T)) <-chan T {
	out := make(chan T, window)
	go func() {
		process(out)
		close(out)
	}()
	return out
}

func stage[A, B any](in <-chan A, step func(A) B) <-chan B {
	return spawn(func(out chan<- B) {
		for value := range in {
			out <- step(value)
		}
	})
}

func split(in <-chan float64, count int) []chan float64 {
	readers := make([]chan float64, count)
	for i := range readers {
		readers[i] = make(chan float64, window)
	}
	go func() {
		for value := range in {
			for _, reader := range readers {
				reader <- value
			}
		}
		for _, reader := range readers {
			close(reader)
		}
	}()
	return readers
}

func readRaw[T any](size int, decode func([]byte) T) <-chan T {
	return spawn(func(out chan<- T) {
		for word := make([]byte, size); ; out <- decode(word) {
			if _, err := io.ReadFull(input, word); err != nil {
				return
			}
		}
	})
}

func readBytes() <-chan byte {
	return readRaw(1, func(word []byte) byte { return word[0] })
}

func readFloats() <-chan float64 {
	return readRaw(8, func(word []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(word)) })
}

// readNumbers takes the last cell of each line that has a number there.
func readNumbers() <-chan int {
	return spawn(func(out chan<- int) {
		for lines := bufio.NewScanner(input); lines.Scan(); {
			line := lines.Bytes()
			if number, err := strconv.Atoi(string(line[bytes.LastIndexByte(line, ',')+1:])); err == nil {
				out <- number
			}
		}
	})
}

func writeLine(number int) {
	output.Write(append(strconv.AppendInt(output.AvailableBuffer(), int64(number), 10), '\n'))
}

func writeFloats(in <-chan float64) {
	for value := range in {
		output.Write(binary.LittleEndian.AppendUint64(output.AvailableBuffer(), math.Float64bits(value)))
	}
}

func average() {
	sums := stage(readNumbers(), func(x int) [2]int { return [2]int{x, x} })
	for i := 0; i < 3; i++ {
		held := 0
		sums = stage(sums, func(sum [2]int) [2]int {
			next := [2]int{held, sum[1] + held}
			held = sum[0]
			return next
		})
	}
	seen := 0
	for sum := range sums {
		if seen < 4 {
			seen++
		}
		writeLine(sum[1] / seen)
	}
}

var smoothing = []float64{-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125}

// fir gives as many samples as it gets, each `reach` samples early.
func fir(in <-chan float64, weights []float64, reach int) <-chan float64 {
	sums := spawn(func(out chan<- [2]float64) {
		for x := range in {
			out <- [2]float64{x, 0}
		}
		for i := 0; i < reach; i++ {
			out <- [2]float64{}
		}
	})
	for _, weight := range weights {
		factor, held := weight, 0.0
		sums = stage(sums, func(sum [2]float64) [2]float64 {
			next := [2]float64{held, sum[1] + factor*sum[0]}
			held = sum[0]
			return next
		})
	}
	return spawn(func(out chan<- float64) {
		for i := 0; i < reach; i++ {
			<-sums
		}
		for sum := range sums {
			out <- sum[1]
		}
	})
}

func band(in <-chan float64, isHigh bool, limit float64, reach int, gain float64) <-chan float64 {
	var weights []float64
	turn := 2 * math.Pi * limit / 44100
	for k := -reach; k <= reach; k++ {
		place, sinc, impulse := float64(k), turn/math.Pi, 1.0
		if k != 0 {
			sinc, impulse = math.Sin(turn*place)/(math.Pi*place), 0
		}
		weight := sinc * (0.54 + 0.46*math.Cos(math.Pi*place/float64(reach)))
		if isHigh {
			weight = impulse - weight
		}
		weights = append(weights, gain*weight)
	}
	return fir(in, weights, reach)
}

func wordCount() {
	const line, word, other = 0, 1, 2
	isInside, counts := false, [3]int{}
	for mark := range stage(readBytes(), func(b byte) int {
		wasInside := isInside
		isInside = b != ' ' && (b < '\t' || b > '\r')
		if b == '\n' {
			return line
		} else if isInside && !wasInside {
			return word
		}
		return other
	}) {
		counts[mark]++
	}
	writeLine(counts[line])
	writeLine(counts[word])
}

// The processes that only delay a stream are left out, which favours Go.
func filter(name string) {
	defer output.Flush()
	switch name {
	case "average", "average-csv":
		average()
	case "fir":
		samples := readRaw(2, func(word []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(word))) })
		for value := range fir(samples, smoothing, 0) {
			output.Write(binary.LittleEndian.AppendUint16(output.AvailableBuffer(), uint16(int16(math.Round(value)))))
		}
	case "detail":
		readers := split(readFloats(), 2)
		smooth := fir(readers[0], smoothing, 0)
		writeFloats(stage(readers[1], func(x float64) float64 { return x - <-smooth }))
	case "crc32":
		sum := ^uint32(0)
		for b := range readBytes() {
			sum = crc32.IEEETable[byte(sum)^b] ^ sum>>8
		}
		writeLine(int(^sum))
	case "peaks":
		samples := readFloats()
		writeFloats(spawn(func(out chan<- float64) {
			last, rose := 0.0, false
			for x := range samples {
				if rose && last > x {
					out <- last
				}
				last, rose = x, x > last
			}
		}))
	case "wc":
		wordCount()
	case "equaliser":
		readers := split(readFloats(), 3)
		middle := band(band(readers[1], true, 1000, 48, 1), false, 6000, 12, 1)
		high := band(readers[2], true, 6000, 12, 0.5)
		writeFloats(stage(band(readers[0], false, 1000, 48, 2), func(low float64) float64 { return low + <-middle + <-high }))
	default:
		panic("unknown filter " + name)
	}
}
