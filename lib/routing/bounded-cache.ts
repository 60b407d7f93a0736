/** Values by text. Past either bound, those that were used longest ago are forgotten. */
export class BoundedCache<Value> {
  private readonly entries = new Map<string, Value>();
  private characters = 0;

  constructor(private readonly bounds: { entries: number; characters: number }) {}

  get(text: string): Value | undefined {
    const value = this.entries.get(text);
    // A map keeps the order of insertion, so this makes it the newest. That matters only once the cache fills up.
    if (value !== undefined && this.isHalfFull() && this.entries.delete(text)) this.entries.set(text, value);
    return value;
  }

  set(text: string, value: Value): void {
    // One very long text must not push all others out.
    if (text.length > this.bounds.characters / 10) return;
    if (!this.entries.has(text)) this.characters += text.length;
    this.entries.set(text, value);
    for (const oldest of this.entries.keys()) {
      if (this.entries.size <= this.bounds.entries && this.characters <= this.bounds.characters) return;
      this.entries.delete(oldest);
      this.characters -= oldest.length;
    }
  }

  private isHalfFull(): boolean {
    return this.entries.size * 2 > this.bounds.entries || this.characters * 2 > this.bounds.characters;
  }
}
