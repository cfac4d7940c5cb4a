-- Keeps a buffer's lenses, hints and proved share up to date.
local M = {}

---@class ambit.Status
---@field uri string
---@field version integer
---@field checks integer
---@field proved integer
---@field incomplete? integer

--- Runs each time that a file has settled.
---@param status ambit.Status
function M.on_status(_, status)
  local buffer = vim.uri_to_bufnr(status.uri)
  if vim.api.nvim_buf_is_loaded(buffer) and vim.v.exiting == vim.NIL then
    local is_first = vim.b[buffer].ambit_status == nil
    vim.b[buffer].ambit_status = status
    -- From 0.12 on, Neovim keeps lenses up to date once they are enabled.
    if not vim.lsp.codelens.enable then
      vim.lsp.codelens.refresh({ bufnr = buffer })
    elseif is_first then
      vim.lsp.codelens.enable(true, { bufnr = buffer })
    end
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

--- A lens's command: goes to the first of its function's unproved lines below the cursor.
---@param command lsp.Command
---@param context { client_id: integer }
function M.next_unproved(command, context)
  local uri, places = unpack(command.arguments)
  local place = vim.iter(places):find(function(it)
    return it.line >= vim.fn.line(".")
  end) or places[1]
  if not place then
    return vim.notify("Ambit: no line of this function is left to prove")
  end
  local encoding = assert(vim.lsp.get_client_by_id(context.client_id)).offset_encoding
  vim.lsp.util.show_document({ uri = uri, range = { start = place, ["end"] = place } }, encoding)
end

--- `Ambit: 82% proved`, or nothing where Ambit has no results. A share would leave out the checks in
--- code that is not understood, so there is none then.
---@param buffer? integer
---@return string
function M.status(buffer)
  ---@type ambit.Status?
  local status = vim.b[buffer or 0].ambit_status
  local incomplete = status and status.incomplete or 0
  if incomplete > 0 then
    return ("Ambit: %d function%s not understood"):format(incomplete, incomplete == 1 and "" or "s")
  end
  if not status or status.checks == 0 then
    return ""
  end
  return ("Ambit: %d%% proved"):format(math.floor(100 * status.proved / status.checks))
end

return M
