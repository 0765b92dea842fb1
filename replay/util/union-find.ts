/** Disjoint sets of small integers. A set goes by its lowest element, whatever the order of the unions. */
export class UnionFind {
  private readonly parent: number[] = [];

  find(element: number): number {
    const { parent } = this;
    while (parent.length <= element) parent.push(parent.length);
    let current = element;
    while (parent[current] !== current) {
      parent[current] = parent[parent[current]];
      current = parent[current];
    }
    return current;
  }

  union(a: number, b: number): void {
    const rootA = this.find(a);
    const rootB = this.find(b);
    this.parent[Math.max(rootA, rootB)] = Math.min(rootA, rootB);
  }
}
