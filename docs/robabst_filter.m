function [status, u, duration, memory] = robabst_filter(c, memory, x, wanted)
% As robabst_step, but lets the wanted input through where the shield proves it safe.
  s = c.shield; before = memory(1); wanted = wanted(:)';
  [status, u, duration, memory, index] = robabst_step(c, memory, x);
  if status ~= 0 || ~all(isfinite(wanted)), return; end
  index = index(1:size(s.first, 2));
  rows = find(s.state == s.state_of_memory(before) & all(s.first <= index & index <= s.last, 2));
  if isempty(rows), return; end
  given = min(max(wanted, s.low(rows, :)), s.high(rows, :));
  gaps = (min(max(wanted, s.ranges(:, 1)'), s.ranges(:, 2)') - given) .* s.ranges(:, 3)';
  [~, best] = min(sum(gaps .^ 2, 2) - all(given == wanted, 2));
  row = rows(best); u = given(best, :); duration = s.duration; memory = s.next_memory(row);
  if s.clamps(row), landing = double(s.landing(row, :, :)); memory = [memory; landing(:)]; end
end
