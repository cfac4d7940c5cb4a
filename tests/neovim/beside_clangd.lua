-- Opens a file with clangd and Ambit, and prints whose reports it has and the range in its hover.
vim.lsp.config("clangd", { cmd = { "clangd" }, filetypes = { "c" } })
vim.lsp.enable("clangd")
vim.cmd.edit(arg[1])

local sources = {}
-- The limits only end a run that hangs.
vim.wait(60000, function()
  for _, report in ipairs(vim.diagnostic.get(0)) do
    sources[report.source] = true
  end
  return sources.ambit and sources.clang
end, 20)

vim.api.nvim_win_set_cursor(0, { 3, 11 })
vim.lsp.buf.hover()
vim.wait(60000, function()
  return vim.b.lsp_floating_preview ~= nil
end, 20)
local preview = vim.api.nvim_win_get_buf(vim.b.lsp_floating_preview)
local hover = table.concat(vim.api.nvim_buf_get_lines(preview, 0, -1, false))
io.stdout:write(table.concat(vim.fn.sort(vim.tbl_keys(sources)), " "), " ", hover:match("%[%d+, %d+%]"))
