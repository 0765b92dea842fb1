import { expect, test } from 'vitest';
import { briefName } from '../../src/advise/function-name.ts';

test.each([
  [
    'void net::share<std::vector<int, std::allocator<int> > >(std::vector<int, std::allocator<int> >&, int)',
    'net::share',
  ],
  ['Patch<double>::update(Field<double> const&) const', 'Patch::update'],
  ['std::pair<int, int> const* (anonymous namespace)::collect<3>(void (*)(int))', '(anonymous namespace)::collect'],
  ['Stream::operator<<(int)', 'Stream::operator<<'],
  ['Stream& operator<< <Cell>(Stream&, Cell const&)', 'operator<<'],
  ['Future::operator int() &&', 'Future::operator int'],
  ['Solver::step() const::{lambda(int)#1}::operator()(int) const', 'Solver::step::{lambda#1}::operator()'],
  ['Stream::~Stream()', 'Stream::~Stream'],
  ['hosts[abi:cxx11]()', 'hosts'],
])('%s is shown as %s', (name, brief) => {
  expect(briefName(name)).toBe(brief);
});

test.each(['', '()', 'share_grid', 'halo::exchange', '<module>', 'Solver.<lambda>'])('"%s" stays', (name) => {
  expect(briefName(name)).toBe(name);
});
