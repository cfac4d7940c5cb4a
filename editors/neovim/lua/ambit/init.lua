-- The share of a file that is proved, for a status line, and its lenses.
local M = {}

---@class ambit.Status
---@field uri string
---@field version integer
---@field checks integer
---@field proved integer

--- Runs each time that a file has settled.
---@param status ambit.Status
function M.on_status(_, status)
  local buffer = vim.uri_to_bufnr(status.uri)
  if vim.api.nvim_buf_is_loaded(buffer) then
    vim.b[buffer].ambit_status = status
    vim.lsp.codelens.refresh({ bufnr = buffer })
    vim.cmd.redrawstatus()
  end
end

--- `Ambit: 82% proved`, or nothing where Ambit has no results.
---@param buffer? integer
---@return string
function M.status(buffer)
  ---@type ambit.Status?
  local status = vim.b[buffer or 0].ambit_status
  if not status or status.checks == 0 then
    return ""
  end
  return ("Ambit: %d%% proved"):format(math.floor(100 * status.proved / status.checks))
end

return M
