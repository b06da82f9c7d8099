//! The programs in `examples/`, against plain computations and the ticks that they promise.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::common::Folder;

fn lines(numbers: impl IntoIterator<Item = u64>) -> String {
    numbers.into_iter().map(|number| format!("{number}\n")).collect()
}

fn random_numbers(count: usize) -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    (0..count).map(|_| random.u64(..500)).collect()
}

/// Plain and checked.
fn builds(source: &str) -> [Folder; 2] {
    ["", "--checked"].map(|flags| Folder::with_program(source, flags))
}

#[test]
fn the_filter_gives_each_mean_after_its_latency() {
    for folder in builds(include_str!("../../examples/average.tst")) {
        for (arguments, width) in [("average", 4), ("window 1", 1), ("window w=30", 30)] {
            let samples = random_numbers(200);
            let means = (0..samples.len()).map(|newest| {
                let window = &samples[(newest + 1).saturating_sub(width)..=newest];
                let mean = window.iter().sum::<u64>() / window.len() as u64;
                format!("{mean}@{}\n", newest + width)
            });
            let command = format!("./prog {arguments} --numbers --timed");
            let input = lines(samples.clone());
            folder.shell(&command, input.as_bytes()).expect(&means.collect::<String>());
        }
        folder.shell("./prog average", b"").expect("end ; close\n");
    }
}

#[test]
fn the_filter_runs_in_constant_memory() {
    let folder = Folder::with_program(include_str!("../../examples/average.tst"), "");
    let command = "seq 1000000 | ./prog average --numbers --workers 2 --max-memory 4M | tail -n 2";
    folder.shell(command, b"").expect("999997\n999998\n");
}

#[test]
fn the_sorter_sorts_from_tick_2n_on() {
    for folder in builds(include_str!("../../examples/sort.tst")) {
        for count in [0, 1, 2, 300] {
            let mut numbers = random_numbers(count);
            let input = lines(numbers.clone());
            numbers.sort();
            let timed = numbers.iter().zip(2 * count..).map(|(it, tick)| format!("{it}@{tick}\n"));
            let command = format!("./prog sort {count} --numbers --timed");
            folder.shell(&command, input.as_bytes()).expect(&timed.collect::<String>());
        }
        folder.shell("./prog sort 3", b"2 1").expect_error(2, "", "requires `n = 0`");
    }
}

#[test]
fn the_priority_queue_answers_in_one_tick_at_any_size() {
    let (mut random, mut heap) = (fastrand::Rng::with_seed(1), BinaryHeap::new());
    let (mut requests, mut answers, mut tick) = (String::new(), String::new(), 0);
    // The queue grows for 600 requests, and then shrinks until it is often empty.
    for request in 0..1500 {
        if random.u8(..4) < if request < 600 { 3 } else { 1 } {
            let number = random.u64(..100);
            heap.push(Reverse(number));
            requests += &format!("insert@{tick} {number}\n");
            tick += 2;
            continue;
        }
        requests += &format!("remove@{tick}\n");
        tick += 1;
        match heap.pop() {
            Some(Reverse(least)) => answers += &format!("least@{tick}\n{{{least}}}@{tick}\n"),
            None => answers += &format!("empty@{tick}\n"),
        }
        tick += 1;
    }
    let mut numbers = random_numbers(300);
    let unsorted = lines(numbers.clone());
    numbers.sort();
    for folder in builds(include_str!("../../examples/priority.tst")) {
        let command = "./prog new --lines --timed";
        folder.shell(command, requests.as_bytes()).expect(&format!("{answers}-\n"));
        let sorted = lines(numbers.clone());
        folder.shell("./prog sorted --numbers", unsorted.as_bytes()).expect(&sorted);
    }
}

/// The loudness of what the equaliser makes of a tone, and of its difference from that tone.
fn response(folder: &Folder, gains: &str, hertz: f64) -> [f64; 2] {
    let tone: Vec<f64> = (0..3000)
        .map(|at| (std::f64::consts::TAU * hertz * f64::from(at) / 44_100.0).sin())
        .collect();
    let input: String = tone.iter().map(|sample| format!("{sample:?}\n")).collect();
    let finished =
        folder.shell(&format!("./prog equalise {gains} --numbers --timed"), input.as_bytes());
    let (samples, ticks): (Vec<f64>, Vec<usize>) = (finished.stdout.lines())
        .map(|line| line.split_once('@').unwrap())
        .map(|(sample, tick)| (sample.parse::<f64>().unwrap(), tick.parse::<usize>().unwrap()))
        .unzip();
    assert_eq!(ticks, (60..3060).collect::<Vec<_>>(), "{}", finished.stderr);
    let peak =
        |value: &dyn Fn(usize) -> f64| (200..2800).map(|at| value(at).abs()).fold(0.0, f64::max);
    [peak(&|at| samples[at]), peak(&|at| samples[at] - tone[at])]
}

#[test]
fn the_equaliser_gives_each_band_its_gain_and_keeps_them_in_phase() {
    for folder in builds(include_str!("../../examples/equaliser.tst")) {
        for (hertz, gain) in [(100.0, 2.0), (2500.0, 1.0), (12_000.0, 0.5)] {
            let [loudness, _] = response(&folder, "2 1 0.5", hertz);
            assert!((loudness - gain).abs() < 0.03, "{loudness} at {hertz} Hz");
        }
        // At a crossover two bands carry the tone, and add up to it only if they are in phase.
        for hertz in [1000.0, 6000.0] {
            let [_, difference] = response(&folder, "1 1 1", hertz);
            assert!(difference < 0.01, "{difference} at {hertz} Hz");
        }
        folder.shell("./prog equalise 1 1 1", b"").expect("end ; close\n");
    }
}

#[test]
#[ignore = "needs sox, which `.ci/run` installs"]
fn the_command_in_the_equaliser_takes_a_wav_file_through_it() {
    let source = include_str!("../../examples/equaliser.tst");
    let folder = Folder::new();
    std::fs::create_dir(folder.path("examples")).unwrap();
    folder.write("examples/equaliser.tst", source);
    folder.shell("sox -n -r 44100 -b 16 in.wav synth 0.5 sine 100 vol 0.25", b"").expect("");
    let command: String = source.lines().filter_map(|line| line.strip_prefix("%   ")).collect();
    folder.shell(&format!("set -o pipefail; {command}"), b"").expect("");
    let report = folder.shell("sox out.wav -n stat", b"").stderr;
    let figure = |name: &str| {
        report.lines().find_map(|it| it.strip_prefix(name)?.trim().parse::<f64>().ok())
    };
    assert_eq!(figure("Samples read:"), Some(22_050.0), "{report}");
    assert!(figure("Maximum amplitude:").is_some_and(|it| (it - 0.5).abs() < 0.01), "{report}");
}

#[test]
fn the_uart_gives_each_byte_in_the_middle_of_its_stop_bit() {
    for folder in builds(include_str!("../../examples/uart.tst")) {
        for width in [1, 2, 3, 16] {
            let (mut random, mut line, mut expected) =
                (fastrand::Rng::with_seed(3), vec![1], String::new());
            for byte in 0..=255 {
                let (start, is_broken) = (line.len(), random.u8(..10) == 0);
                let bits = [0]
                    .into_iter()
                    .chain((0..8).map(|bit| byte >> bit & 1))
                    .chain([u8::from(!is_broken)]);
                line.extend(bits.flat_map(|bit| std::iter::repeat_n(bit, width)));
                line.extend(std::iter::repeat_n(1, random.usize(..3) + usize::from(is_broken)));
                let end = start + 9 * width + width / 2;
                let frame = if is_broken {
                    format!("broken@{end}")
                } else {
                    format!("byte@{end}\n{{{byte}}}@{end}")
                };
                expected += &format!("start@{start}\n{frame}\n");
            }
            let (start, end) = (line.len(), line.len() + 9 * width + width / 2);
            expected += &format!("start@{start}\ncut@{end}\nclose@{end}\n");
            // The other pins of the analyser carry noise.
            let capture: Vec<u8> =
                line.iter().chain(&[0]).map(|level| random.u8(..) & !1 | level).collect();
            folder
                .shell(&format!("./prog receive {width} --read u8 --lines --timed"), &capture)
                .expect(&expected);
        }
    }
}

#[test]
fn the_controller_equals_a_plain_loop_and_settles_on_each_target() {
    let targets: Vec<f64> = [1.0, -2.0].into_iter().flat_map(|it| [it; 400]).collect();
    let (mut integral, mut position, mut before, mut speed) = (0.0, 0.0, 0.0, 0.0);
    let mut expected = "tick,target,force,position\n".to_owned();
    for (round, target) in targets.iter().enumerate() {
        let error: f64 = target - position;
        integral = (integral + 40.0 * error * 0.02).clamp(-25.0, 25.0);
        let force = (30.0 * error + integral - 8.0 * (position - before) / 0.02).clamp(-25.0, 25.0);
        speed += 0.02 * (force - 4.0 * position - 0.5 * speed) / 1.0;
        (before, position) = (position, position + 0.02 * speed);
        expected += &format!("{},{target:?},{force:?},{position:?}\n", 2 * round + 2);
        assert!(round % 400 < 300 || (position - target).abs() < 0.001);
    }
    let input: String = targets.iter().map(|target| format!("{target}\n")).collect();
    let source = include_str!("../../examples/pid.tst");
    for folder in builds(source) {
        folder
            .shell("./prog control 30 40 8 --write csv --timed", input.as_bytes())
            .expect(&expected);
    }
    let folder = Folder::new();
    folder.write("hasty.tst", source.replace("const period = 2", "const period = 1"));
    folder.shell("tstc check hasty.tst", b"").expect_error(1, "", "`input` is one tick early");
}
