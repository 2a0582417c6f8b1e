/**
 * Where an item stands in a Roster. It is a class because V8 moves all the objects of a literal to
 * the old generation once most have outlived a collection, as those of a long queue do.
 */
export class Place<T> {
  item: T | null;
  before: Place<T> | null;
  after: Place<T> | null = null;

  constructor(item: T, before: Place<T> | null) {
    this.item = item;
    this.before = before;
  }
}

/**
 * An ordered collection for items that come and go with every request. A Set would do, but its
 * discarded tables keep young objects alive, which doubles the garbage collector's work.
 */
export class Roster<T> {
  size = 0;
  #first: Place<T> | null = null;
  #last: Place<T> | null = null;

  get oldest(): Place<T> | null {
    return this.#first;
  }

  add(item: T): Place<T> {
    const place = new Place(item, this.#last);
    if (this.#last !== null) this.#last.after = place;
    else this.#first = place;
    this.size++;
    return this.#last = place;
  }

  /** Does nothing for a place that has been removed already. */
  remove(place: Place<T> | null): void {
    if (place === null || place.item === null) return;
    if (place.before !== null) place.before.after = place.after;
    else this.#first = place.after;
    if (place.after !== null) place.after.before = place.before;
    else this.#last = place.before;
    place.item = place.before = place.after = null;
    this.size--;
  }

  clear(): void {
    while (this.#last !== null) this.remove(this.#last);
  }

  /** A copy. Cancelling in this order never lets a waiting item take the turn of an earlier one. */
  newestFirst(): T[] {
    const items: T[] = [];
    for (let place = this.#last; place !== null; place = place.before) items.push(place.item!);
    return items;
  }
}
