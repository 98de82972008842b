//! A priority queue for small keys: a list of items for each key. Of equal keys the latest wins.

use crate::NONE;

#[derive(Clone, Copy)]
struct Links {
    next: u32,
    /// An item, the head of a list, or `NONE` for an item that is not queued.
    previous: u32,
}

pub(crate) struct Buckets {
    /// The items, one link that ends every list, and the head of each list.
    links: Vec<Links>,
    end: u32,
    /// No earlier head has an item.
    least: usize,
}

impl Buckets {
    /// An empty queue for the items below `items`. Keys above `largest` count as `largest`.
    pub fn new(items: usize, largest: usize) -> Self {
        let end = items as u32;
        let heads = (largest + 1).min((NONE - end - 1) as usize);
        let links = vec![Links { next: end, previous: NONE }; items + 1 + heads];
        Self { least: links.len(), links, end }
    }

    /// Queues `item`, or moves it.
    #[inline]
    pub fn set(&mut self, item: u32, key: usize) {
        self.remove(item);
        let head = (self.end as usize + 1 + key).min(self.links.len() - 1);
        let next = std::mem::replace(&mut self.links[head].next, item);
        self.links[next as usize].previous = item;
        self.links[item as usize] = Links { next, previous: head as u32 };
        self.least = self.least.min(head);
    }

    #[inline]
    pub fn remove(&mut self, item: u32) {
        let Links { next, previous } = self.links[item as usize];
        if previous != NONE {
            self.links[previous as usize].next = next;
            self.links[next as usize].previous = previous;
            self.links[item as usize].previous = NONE;
        }
    }

    /// Takes an item of the least key.
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        while self.links.get(self.least)?.next == self.end {
            self.least += 1;
        }
        let item = self.links[self.least].next;
        self.remove(item);
        Some(item)
    }
}
