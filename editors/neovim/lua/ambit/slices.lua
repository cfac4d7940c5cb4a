-- Where a value comes from and what it affects: a quickfix list, and highlights in each file.
local M = {}

local namespace = vim.api.nvim_create_namespace("ambit.slice")
local HIGHLIGHTS = { value = "AmbitSliceValue", branch = "AmbitSliceBranch" }

---@class ambit.Line
---@field uri string
---@field function string
---@field text string
---@field ranges lsp.Range[]
---@field by "value"|"branch"

function M.clear()
  vim.api.nvim_create_augroup("ambit.slice", {})
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  end
end

---@param buffer integer
---@param lines ambit.Line[]
---@param encoding string
local function highlight(buffer, lines, encoding)
  ---@param position lsp.Position
  local function column(position)
    local text = vim.api.nvim_buf_get_lines(buffer, position.line, position.line + 1, false)[1] or ""
    return vim.str_byteindex(text, encoding, position.character, false)
  end
  for _, line in ipairs(lines) do
    for _, range in ipairs(line.ranges) do
      vim.api.nvim_buf_set_extmark(buffer, namespace, range.start.line, column(range.start), {
        end_row = range["end"].line,
        end_col = column(range["end"]),
        hl_group = HIGHLIGHTS[line.by],
        strict = false,
      })
    end
  end
end

--- A file that is not loaded yet gets its highlights when it is. An edit takes all of them away.
---@param lines ambit.Line[]
---@param encoding string
local function highlight_all(lines, encoding)
  vim.api.nvim_set_hl(0, HIGHLIGHTS.value, { link = "Search", default = true })
  vim.api.nvim_set_hl(0, HIGHLIGHTS.branch, { link = "LspReferenceText", default = true })
  local group, files = vim.api.nvim_create_augroup("ambit.slice", {}), {}
  for _, line in ipairs(lines) do
    files[line.uri] = files[line.uri] or {}
    table.insert(files[line.uri], line)
  end
  for uri, own in pairs(files) do
    local buffer = vim.uri_to_bufnr(uri)
    local function show()
      highlight(buffer, own, encoding)
    end
    if vim.api.nvim_buf_is_loaded(buffer) then
      show()
    else
      vim.api.nvim_create_autocmd("BufReadPost", { group = group, buffer = buffer, once = true, callback = show })
    end
    vim.api.nvim_create_autocmd({ "InsertCharPre", "TextChanged" }, {
      group = group,
      buffer = buffer,
      callback = function()
        if vim.bo[buffer].modified or vim.fn.mode() == "i" then
          M.clear()
        end
      end,
    })
  end
end

---@param client vim.lsp.Client
---@param direction "backward"|"forward"
function M.show(client, direction)
  local params = vim.lsp.util.make_position_params(0, client.offset_encoding)
  ---@param answer? { subject: string, lines: ambit.Line[] }
  client:request("ambit/slice", vim.tbl_extend("error", params, { direction = direction }), function(_, answer)
    M.clear()
    if not answer then
      return vim.notify("Ambit finds no value here; put the cursor on a variable or an expression in a function")
    end
    highlight_all(answer.lines, client.offset_encoding)
    local items = vim.tbl_map(function(line)
      local start, reason = line.ranges[1].start, line.by == "branch" and ", by a branch" or ""
      local text = ("in %s%s: %s"):format(line["function"], reason, line.text)
      return { bufnr = vim.uri_to_bufnr(line.uri), lnum = start.line + 1, col = start.character + 1, text = text }
    end, answer.lines)
    local title = (direction == "forward" and "What %s affects" or "Where %s comes from"):format(answer.subject)
    vim.fn.setqflist({}, " ", { title = title, items = items })
    local window = vim.api.nvim_get_current_win()
    vim.cmd("botright copen")
    vim.api.nvim_set_current_win(window)
  end, 0)
end

return M
