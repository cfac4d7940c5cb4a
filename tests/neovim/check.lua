-- Opens a file, and prints the name of each step that works.
local function step(name, works)
  -- The limit only ends a run that hangs.
  assert(vim.wait(60000, works, 20), name .. " did not appear")
  io.stdout:write(name, "\n")
end

--- All that is drawn in the namespaces whose names hold a word.
local function drawn(word)
  vim.cmd("redraw!")
  local marks = {}
  for name, namespace in pairs(vim.api.nvim_get_namespaces()) do
    if name:find(word) then
      vim.list_extend(marks, vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, { details = true }))
    end
  end
  return vim.inspect(marks)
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
  return drawn("inlayhint"):find("∈ [0, 9]", 1, true)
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
vim.lsp.buf.code_action({
  apply = true,
  filter = function(action)
    return action.isPreferred
  end,
})
step("fix", function()
  return vim.fn.getline(4) == "    //@ loop unroll 80;" and #vim.diagnostic.get(0) == 0
end)

vim.cmd("silent write")
step("check", function()
  return vim.fn.system({ "ambit", "check", fibonacci }):find("0 not proved, 0 warnings, 0 errors", 1, true)
end)

vim.cmd.edit(path)
vim.api.nvim_buf_set_lines(0, 5, 6, false, { "    /* é😀 */ return 1 / n + 1 / (x + n);" })
step("lens", function()
  return drawn("codelens"):find("needs n ≠ 0", 1, true) and require("ambit").status():find("%d%% proved")
end)

vim.cmd("Ambit unproved")
step("unproved", function()
  return #vim.diagnostic.get(0) > 0
end)

vim.api.nvim_win_set_cursor(0, { 6, vim.fn.getline(6):find("/ (x", 1, true) - 1 })
vim.cmd("Ambit explain")
step("explain", function()
  local window = vim.b.lsp_floating_preview
  local lines = window and vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false) or {}
  return table.concat(lines):find("`n` comes from the callers", 1, true)
end)

local opened
vim.ui.open = function(file)
  opened = file
  return true
end
vim.cmd("Ambit report")
step("report", function()
  return opened and vim.fn.readfile(opened)[1] == "<!DOCTYPE html>"
end)

local function client()
  return vim.lsp.get_clients({ name = "ambit", bufnr = 0 })[1]
end
client():notify("workspace/didChangeConfiguration", { settings = { ambit = { hints = { "states" } } } })
step("setting", function()
  return not drawn("inlayhint"):find("∈ [0, 9]", 1, true)
end)

for _, name in ipairs({ "restart", "crash" }) do
  local before = client().id
  if name == "restart" then
    vim.cmd("Ambit restart")
  else
    vim.uv.kill(vim.api.nvim_get_proc_children(vim.fn.getpid())[1], "sigkill")
  end
  step(name, function()
    return client() and client().id ~= before and drawn("inlayhint"):find("∈ [0, 9]", 1, true)
  end)
end

vim.cmd.edit(vim.fn.tempname() .. "/new.c")
vim.api.nvim_buf_set_lines(0, 0, -1, false, { "int f(void) { return 1 / 0; }" })
step("unsaved", function()
  return #vim.diagnostic.get(0) == 1
end)

vim.cmd("silent checkhealth ambit")
step("health", function()
  return vim.fn.search("OK ambit 0", "n") > 0
end)
vim.cmd("help ambit-install")
step("help", function()
  return vim.bo.filetype == "help"
end)
