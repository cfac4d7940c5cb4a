-- Keeps a buffer's lenses, hints and proved share up to date.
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
  if vim.api.nvim_buf_is_loaded(buffer) and vim.v.exiting == vim.NIL then
    vim.b[buffer].ambit_status = status
    vim.lsp.codelens.refresh({ bufnr = buffer })
    vim.cmd.redrawstatus()
  end
end

--- Neovim's own handler can draw the old hints once more before the new ones arrive, and then keeps
--- them until the next edit. So the new ones are fetched first.
---@param context lsp.HandlerContext
---@return vim.NIL
function M.on_refresh(_, _, context)
  local client = assert(vim.lsp.get_client_by_id(context.client_id))
  for buffer in pairs(vim.v.exiting == vim.NIL and client.attached_buffers or {}) do
    local range = { start = { line = 0, character = 0 }, ["end"] = { line = 2 ^ 30, character = 0 } }
    local params = { textDocument = vim.lsp.util.make_text_document_params(buffer), range = range }
    client:request("textDocument/inlayHint", params, function(failure, ...)
      if not failure and vim.v.exiting == vim.NIL then
        vim.lsp.handlers["textDocument/inlayHint"](nil, ...)
        vim.lsp.handlers[context.method](nil, nil, context)
      end
    end, buffer)
  end
  return vim.NIL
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
