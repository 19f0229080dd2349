const MAX_CHUNK = 512;

/** Items in order, kept in short chunks so that adding, removing and seeking cost the same at any size. */
export class SortedList<T> {
  #chunks: T[][] = [];
  #size = 0;
  readonly #compare: (a: T, b: T) => number;

  /** No two items may compare as equal. */
  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
  }

  get size(): number {
    return this.#size;
  }

  first(): T | undefined {
    return this.#chunks[0]?.[0];
  }

  add(item: T): void {
    this.#size += 1;
    const last = this.#chunks.at(-1);
    if (!last || this.#compare(last.at(-1)!, item) < 0) {
      if (last && last.length < MAX_CHUNK) last.push(item);
      else this.#chunks.push([item]);
      return;
    }
    const [chunkIndex, index] = this.#seek((other) => this.#compare(other, item) >= 0);
    const chunk = this.#chunks[chunkIndex]!;
    chunk.splice(index, 0, item);
    if (chunk.length > MAX_CHUNK) this.#chunks.splice(chunkIndex + 1, 0, chunk.splice(MAX_CHUNK / 2));
  }

  delete(item: T): boolean {
    const [chunkIndex, index] = item === this.first() ? [0, 0] : this.#seek((other) => this.#compare(other, item) >= 0);
    const chunk = this.#chunks[chunkIndex];
    if (chunk?.[index] !== item) return false;
    if (chunk.length === 1) this.#chunks.splice(chunkIndex, 1);
    else if (index === 0) chunk.shift();
    else chunk.splice(index, 1);
    this.#size -= 1;
    return true;
  }

  clear(): void {
    this.#chunks = [];
    this.#size = 0;
  }

  /** The items from the first that `isReached` holds for. The list must not change meanwhile. */
  *from(isReached: (item: T) => boolean): Generator<T, void> {
    for (let [chunkIndex, index] = this.#seek(isReached); chunkIndex < this.#chunks.length; chunkIndex++, index = 0) {
      const chunk = this.#chunks[chunkIndex]!;
      while (index < chunk.length) yield chunk[index++]!;
    }
  }

  toArray(): T[] {
    return this.#chunks.flat();
  }

  #seek(isReached: (item: T) => boolean): [chunkIndex: number, index: number] {
    const chunkIndex = firstIndex(this.#chunks, (chunk) => isReached(chunk.at(-1)!));
    return [chunkIndex, firstIndex(this.#chunks[chunkIndex] ?? [], isReached)];
  }
}

function firstIndex<T>(items: readonly T[], isReached: (item: T) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isReached(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}
