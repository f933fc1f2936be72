//! Gives each node its layer.

use super::{Edge, longest_ways};

pub fn rank(count: usize, edges: &[Edge]) -> Vec<usize> {
    let (mut after, back) = break_cycles(count, edges);
    let exits: Vec<_> = back.iter().map(|&(_, head)| after[head].clone()).collect();
    let onwards = after.clone();
    // What follows a loop belongs below its body, not beside it.
    for (&(tail, _), exits) in back.iter().zip(exits) {
        for exit in exits {
            if !reaches(&after, exit, tail) {
                after[tail].extend(&onwards[exit]);
            }
        }
    }
    for (tail, head) in back {
        after[head].push(tail);
    }
    let pairs =
        after.iter().enumerate().flat_map(|(from, all)| all.iter().map(move |&to| (from, to, 1.0)));
    longest_ways(count, &pairs.collect::<Vec<_>>()).into_iter().map(|rank| rank as usize).collect()
}

/// Each node's successors, without the edges that close a cycle; and those edges.
fn break_cycles(count: usize, edges: &[Edge]) -> (Vec<Vec<usize>>, Vec<(usize, usize)>) {
    let mut untried = vec![Vec::new(); count];
    // Main edges are tried first, so that a cycle is cut where the flow turns back.
    for is_main in [false, true] {
        let edges = edges.iter().rev().filter(|edge| edge.is_main == is_main);
        edges.for_each(|edge| untried[edge.from].push(edge.to));
    }
    let (mut after, mut back) = (vec![Vec::new(); count], Vec::new());
    let mut is_on_way = vec![false; count];
    for root in 0..count {
        let mut way = vec![root];
        while let Some(&node) = way.last() {
            is_on_way[node] = true;
            match untried[node].pop() {
                Some(next) if is_on_way[next] => back.push((node, next)),
                Some(next) => {
                    after[node].push(next);
                    way.push(next);
                }
                None => {
                    is_on_way[node] = false;
                    way.pop();
                }
            }
        }
    }
    (after, back)
}

fn reaches(after: &[Vec<usize>], from: usize, to: usize) -> bool {
    let (mut is_seen, mut open) = (vec![false; after.len()], vec![from]);
    while let Some(node) = open.pop().filter(|_| !is_seen[to]) {
        if !std::mem::replace(&mut is_seen[node], true) {
            open.extend(&after[node]);
        }
    }
    is_seen[to]
}
