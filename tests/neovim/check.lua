-- Opens a file, and prints the name of each step that works.
local function step(name, works)
  -- The limit only ends a run that hangs.
  assert(vim.wait(120000, works, 20), name .. " did not appear")
  io.stdout:write(name, "\n")
end

local path = vim.fn.tempname() .. ".c"
vim.fn.writefile({
  "int last(int n) {",
  "    int x = 0;",
  "    for (int i = 0; i < n; i++) {",
  "        x = i % 10;",
  "    }",
  "    /* é😀 */ return x;",
  "}",
}, path)
vim.cmd.edit(path)

step("hints", function()
  vim.cmd("redraw!")
  local namespace = vim.api.nvim_get_namespaces()["nvim.lsp.inlayhint"]
  local drawn = namespace and vim.inspect(vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, { details = true })) or ""
  return drawn:find("0 ≤ i < n", 1, true) and drawn:find("∈ [0, 9]", 1, true)
end)

local column = vim.fn.getline(6):find("x;") - 1
vim.api.nvim_win_set_cursor(0, { 6, column })
vim.lsp.buf.hover()
step("hover", function()
  return vim.iter(vim.api.nvim_list_wins()):any(function(window)
    local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)
    return table.concat(lines, "\n"):find("`x` is in [0, 9]", 1, true) ~= nil
  end)
end)

vim.cmd("normal! a / 0")
step("squiggle", function()
  local found = vim.diagnostic.get(0)[1]
  return found and found.code == "division-by-zero" and found.lnum == 5 and found.col == column
end)

vim.cmd("silent undo")
step("undo", function()
  return #vim.diagnostic.get(0) == 0
end)

local fibonacci = vim.fn.tempname() .. ".c"
vim.fn.writefile({
  "#include <assert.h>",
  "void grow(void) {",
  "    long long a = 0, b = 1;",
  "    for (int i = 0; i < 80; i++) {",
  "        b += a;",
  "        a = b - a;",
  "    }",
  "    assert(a == 23416728348467685);",
  "}",
}, fibonacci)
vim.cmd.edit(fibonacci)
step("mark", function()
  return #vim.diagnostic.get(0) == 1
end)

vim.api.nvim_win_set_cursor(0, { 8, 4 })
vim.lsp.buf.code_action({ apply = true, context = { only = { "quickfix" } } })
step("fix", function()
  return vim.fn.getline(4) == "    //@ loop unroll 80;" and #vim.diagnostic.get(0) == 0
end)

vim.cmd("silent write")
step("check", function()
  return vim.fn.system({ "ambit", "check", fibonacci }):find("0 unknown, 0 warnings, 0 errors", 1, true)
end)
