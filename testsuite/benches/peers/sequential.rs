//! The benchmarks as plain functions: the same steps, with no processes and no messages.
//! In the first seven, `black_box` stands where a message would be, so that the compiler cannot skip a
//! step. The others leave it free.

use std::hint::black_box;

pub fn main(arguments: &[String]) {
    let size = |index: usize| arguments[index].parse::<u64>().expect("a size is a number");
    let number = |value: u64| format!("{{{value}}}");
    let answer = match arguments[0].as_str() {
        "pipeline" => number(pipeline(size(1), size(2))),
        "counter" => {
            counter(size(1)).iter().map(|bit| format!("b{} ; ", u8::from(*bit))).collect::<String>()
                + "$"
        }
        "queue" => number(queue(size(1))),
        "tree" => format!("b{}", u8::from(tree(size(1), 0))),
        "pingpong" => number((0..size(1)).fold(0, |value, _| black_box(value) + 1)),
        "sieve" => number(sieve(size(1))),
        "fib" => number(fib(size(1))),
        "chain" => number(chain(size(1))),
        "pull" => number(pull(size(1))),
        "quarters" => number(quarters(size(1), size(2))),
        "ackermann" => number(ackermann(size(1), size(2))),
        other => panic!("there is no benchmark {other}"),
    };
    println!("{answer} ; close");
}

/// The bits go through the stages in batches of a queue's length.
fn pipeline(bits: u64, stages: u64) -> u64 {
    const BATCH: u64 = 1024;
    let ones_in_batch = |first: u64| {
        let mut batch: Vec<bool> =
            (first..=bits).take(BATCH as usize).map(|index| index.is_multiple_of(3)).collect();
        for _ in 0..stages {
            black_box(&mut batch).iter_mut().for_each(|bit| *bit = !*bit);
        }
        batch.into_iter().filter(|bit| *bit).count() as u64
    };
    (1..=bits).step_by(BATCH as usize).map(ones_in_batch).sum()
}

fn counter(increments: u64) -> Vec<bool> {
    let mut bits: Vec<bool> = Vec::new();
    for _ in 0..increments {
        let overflows = black_box(&mut bits).iter_mut().all(|bit| std::mem::replace(bit, !*bit));
        bits.extend(overflows.then_some(true));
    }
    bits
}

/// Each element passes all that are already there on its way to the back.
fn queue(elements: u64) -> u64 {
    let mut chain: Vec<u64> = Vec::new();
    for element in (1..=elements).rev() {
        chain.iter().for_each(|held| _ = black_box(held));
        chain.push(element);
    }
    chain.iter().sum()
}

fn tree(height: u64, index: u64) -> bool {
    match black_box(height) {
        0 => index.is_multiple_of(3),
        _ => tree(height - 1, 2 * index) != tree(height - 1, 2 * index + 1),
    }
}

fn sieve(limit: u64) -> u64 {
    let mut primes: Vec<u64> = Vec::new();
    for candidate in 2..=limit {
        if !primes.iter().any(|prime| candidate.is_multiple_of(*prime)) {
            primes.push(candidate);
        }
    }
    primes.len() as u64
}

fn fib(n: u64) -> u64 {
    if black_box(n) < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

fn chain(count: u64) -> u64 {
    let (mut last, mut total) = (0, 0);
    for value in (0..count).map(|it| 3 * it + 1).filter(|it| it % 5 != 0) {
        total += ((value + last) % 1009).min(900);
        last = value;
    }
    total
}

fn pull(count: u64) -> u64 {
    (0_u64..).map(|it| it * it % 1_000_003).filter(|it| it % 2 == 1).take(count as usize).sum()
}

fn quarters(height: u64, index: u64) -> u64 {
    match height {
        0 => index * index % 1009,
        _ => (0..4).map(|part| quarters(height - 1, 4 * index + part)).sum(),
    }
}

fn ackermann(m: u64, n: u64) -> u64 {
    match (m, n) {
        (0, _) => n + 1,
        (_, 0) => ackermann(m - 1, 1),
        _ => ackermann(m - 1, ackermann(m, n - 1)),
    }
}
