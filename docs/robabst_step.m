function [status, u, duration, memory, index] = robabst_step(c, memory, x)
% Answers one measurement from a controller that was exported with --format mat.
% status is 0 to apply u for duration, 1 for done and 2 for outside. memory starts as 1.
  u = []; duration = []; status = 1; index = [];
  landing = reshape(memory(2:end), [], 2); memory = memory(1);
  if memory == 0, return; end
  status = 2; index = c.start(:)'; at = 0;
  measured = x; x = index; x(isnan(index)) = measured;
  for k = 1:numel(x)
    b = c.borders{k}; count = c.indices{k}(end); finite = ~isempty(c.points{k});
    if ~isnan(c.start(k))
      if ~isempty(landing), index(k) = landing(k, 1); end
      at = at * count + index(k); continue;
    elseif c.turn(k) > 0
      turns = (x(k) - b(1)) / c.turn(k);
      if ~(abs(turns) < 2^30), return; end
      if x(k) < b(1) || x(k) >= b(end), x(k) = x(k) - floor(turns) * c.turn(k); end
    elseif ~finite && ~(x(k) >= c.accepted(k, 1) && x(k) <= c.accepted(k, 2))
      return;
    end
    i = c.indices{k}(1 + sum(b(2:end - 1) <= x(k)));
    if finite
      i = find(c.points{k} >= x(k) - c.doubt(k) & c.points{k} <= x(k) + c.doubt(k), 1) - 1;
      if ~isempty(landing), i = i(i >= landing(k, 1) & i <= landing(k, 2)); end
    elseif ~isempty(landing) && diff(landing(k, :)) + 1 < count
      ends = landing(k, :) + [-1; 0; 1] * count * (c.turn(k) > 0);
      reach = (ends + [0, 1] + c.origin(k)) * c.step(k) + [-1, 1] * c.doubt(k);
      ends = ends(find(x(k) >= reach(:, 1) & x(k) <= reach(:, 2), 1), :);
      i = mod(min(max(i, ends(:, 1)), ends(:, 2)), count);
    end
    if isempty(i), return; end
    index(k) = i; at = at * count + i;
  end
  at = at + 1;
  if isfield(c, 'splits')
    at = c.root;
    while at > 0
      at = c.splits(at, 3 + (index(c.splits(at, 1)) >= c.splits(at, 2)));
    end
    at = -at;
  end
  if isfield(c, 'answer')
    place = num2cell([index + 1, memory]); row = c.answer(place{:});
  else
    row = c.cell_answer(at, memory);
  end
  if row < 0
    status = 1; memory = 0;
  elseif row > 0
    status = 0; u = c.inputs(row, :); duration = c.durations(row); landing = [];
    if isfield(c, 'landing'), landing = double(c.landing(at, :, :, memory)); end
    memory = [c.next_memory(row); landing(:)];
  end
end
