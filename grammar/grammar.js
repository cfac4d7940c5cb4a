/**
 * C after preprocessing: C89 to C23, K&R definitions and the GNU extensions.
 *
 * Whether a name is a typedef depends on scope, which no context-free grammar can see. The caller
 * settles it and writes each typedef name that is used as a type with a leading `@`, so that
 * `(@width)-2` is a cast and `(width)-2` a subtraction, and the grammar never guesses.
 */

const PREC = { comma: 1, assignment: 2, conditional: 3, binary: 4, unary: 14, postfix: 15 };

/** Binary operators, from the loosest to the tightest. */
const BINARY = [
  ['||'], ['&&'], ['|'], ['^'], ['&'], ['==', '!='], ['<', '>', '<=', '>='], ['<<', '>>'],
  ['+', '-'], ['*', '/', '%'],
];
const ASSIGNMENT = ['=', '*=', '/=', '%=', '+=', '-=', '<<=', '>>=', '&=', '^=', '|='];

const STORAGE = [
  'typedef', 'extern', 'static', 'auto', 'register', 'inline', 'constexpr', '_Thread_local',
  '_Noreturn',
];
const QUALIFIERS = ['const', 'volatile', 'restrict', '_Atomic'];
const PRIMITIVES = [
  'void', 'char', 'short', 'int', 'long', 'float', 'double', 'signed', 'unsigned', '_Bool',
  '_Complex', '__int128', '__auto_type', '__builtin_va_list', '_Float16', '_Float32', '_Float64',
  '_Float128', '_Float32x', '_Float64x', '__float80', '_Decimal32', '_Decimal64', '_Decimal128',
];
const OTHER_KEYWORDS = [
  'struct', 'union', 'enum', 'if', 'else', 'while', 'do', 'for', 'switch', 'case', 'default',
  'goto', 'continue', 'break', 'return', 'sizeof', 'typeof', 'typeof_unqual', 'asm', '_Alignas',
  '_Alignof', '_Generic', '_Static_assert', '_BitInt', '__attribute__', '__label__',
];

const list = (rule) => seq(rule, repeat(seq(',', rule)));
const parenthesized = (...rules) => seq('(', ...rules, ')');

module.exports = grammar({
  name: 'ambit_c',
  word: ($) => $.identifier,
  extras: () => [/\s/],
  reserved: { global: () => [...STORAGE, ...QUALIFIERS, ...PRIMITIVES, ...OTHER_KEYWORDS] },
  inline: ($) => [$._type_or_expression],

  // Attributes may stand almost anywhere, and only what follows them says whose they are.
  conflicts: ($) => [
    [$._specifier, $.attributed_statement],
    [$._specifier, $.parenthesized_declarator, $.abstract_parenthesized_declarator],
    [$._specifier, $.abstract_parenthesized_declarator],
    [$.enum_specifier],
  ],

  rules: {
    translation_unit: ($) => repeat(choice(
      $.function_definition,
      alias($._implicit_int_definition, $.function_definition),
      $.declaration,
      alias($._implicit_int_declaration, $.declaration),
      $.static_assertion,
      $.asm_statement,
      ';',
    )),

    // Declarations

    function_definition: ($) => seq($.specifiers, $._definition),
    _implicit_int_definition: ($) => $._definition,
    _definition: ($) => seq(
      field('declarator', $._declarator),
      repeat(alias($._old_style_parameters, $.declaration)),
      field('body', $.compound_statement),
    ),
    _old_style_parameters: ($) => seq(
      alias($._old_style_specifiers, $.specifiers), list($.init_declarator), ';',
    ),
    _old_style_specifiers: ($) => prec.right(seq($._plain_specifier, repeat($._specifier))),

    declaration: ($) => seq(
      $.specifiers,
      optional(seq($.init_declarator, repeat(seq(',', repeat($.attributes), $.init_declarator)))),
      ';',
    ),
    _implicit_int_declaration: ($) => seq(list($.init_declarator), ';'),
    init_declarator: ($) => seq(
      field('declarator', $._declarator),
      optional($.asm_label),
      repeat($.attributes),
      optional(seq('=', field('value', $._initializer))),
    ),
    asm_label: ($) => seq('asm', parenthesized($.string)),
    static_assertion: ($) => seq(
      '_Static_assert', parenthesized($._expression, optional(seq(',', $.string))), ';',
    ),

    specifiers: ($) => prec.right(repeat1($._specifier)),
    _specifier: ($) => choice($._plain_specifier, $.attributes),
    _plain_specifier: ($) => choice(
      $.storage_class, $.qualifier, $.primitive, $.typedef_name, $.record_specifier,
      $.enum_specifier, $.typeof_specifier, $.atomic_specifier, $.bit_int_specifier,
      $.alignment_specifier,
    ),
    storage_class: () => choice(...STORAGE),
    qualifier: () => choice(...QUALIFIERS),
    primitive: () => choice(...PRIMITIVES),
    typeof_specifier: ($) => seq(
      choice('typeof', 'typeof_unqual'), parenthesized(choice($.type, $._expressions)),
    ),
    atomic_specifier: ($) => prec(1, seq('_Atomic', parenthesized($.type))),
    bit_int_specifier: ($) => seq('_BitInt', parenthesized($._expression)),
    alignment_specifier: ($) => seq('_Alignas', parenthesized($._type_or_expression)),

    record_specifier: ($) => prec.right(seq(
      choice('struct', 'union'),
      repeat($.attributes),
      choice(
        field('name', $.identifier),
        seq(optional(field('name', $.identifier)), field('body', $.members), repeat($.attributes)),
      ),
    )),
    members: ($) => seq(
      '{',
      repeat(choice(seq($.member_declaration, ';'), $.static_assertion, ';')),
      optional($.member_declaration),
      '}',
    ),
    member_declaration: ($) => seq($.specifiers, optional(list($.member_declarator))),
    member_declarator: ($) => seq(
      choice(
        field('declarator', $._declarator),
        seq(optional(field('declarator', $._declarator)), ':', field('value', $._expression)),
      ),
      repeat($.attributes),
    ),

    enum_specifier: ($) => seq(
      'enum',
      repeat($.attributes),
      choice(
        field('name', $.identifier),
        seq(
          optional(field('name', $.identifier)),
          optional(seq(':', $.specifiers)),
          $._enum_body,
        ),
      ),
    ),
    _enum_body: ($) => prec.right(seq(field('body', $.enumerators), repeat($.attributes))),
    enumerators: ($) => seq('{', list($.enumerator), optional(','), '}'),
    enumerator: ($) => seq(
      field('name', $.identifier),
      repeat($.attributes),
      optional(seq('=', field('value', $._expression))),
    ),

    attributes: ($) => choice(
      seq('__attribute__', '(', '(', list(optional($.attribute)), ')', ')'),
      seq('__declspec', parenthesized(repeat($.attribute))),
      seq('[[', list(optional($.attribute)), ']', ']'),
    ),
    attribute: ($) => seq(
      optional(seq($.identifier, ':', ':')),
      field('name', choice($.identifier, $.qualifier, $.storage_class)),
      optional(parenthesized(optional(list(field('value', $._type_or_expression))))),
    ),

    // Declarators

    _declarator: ($) => choice($.pointer_declarator, $._direct_declarator),
    _direct_declarator: ($) => choice(
      $.identifier, $.parenthesized_declarator, $.array_declarator, $.function_declarator,
    ),
    pointer_declarator: ($) => seq($._pointer, field('declarator', $._declarator)),
    parenthesized_declarator: ($) => parenthesized(
      repeat($.attributes), field('declarator', $._declarator),
    ),
    array_declarator: ($) => seq(field('declarator', $._direct_declarator), $._dimension),
    function_declarator: ($) => seq(
      field('declarator', $._direct_declarator),
      choice($.parameters, alias($._identifier_list, $.parameters)),
    ),

    _abstract_declarator: ($) => choice($.abstract_pointer_declarator, $._direct_abstract),
    _direct_abstract: ($) => choice(
      $.abstract_parenthesized_declarator,
      $.abstract_array_declarator,
      $.abstract_function_declarator,
    ),
    abstract_pointer_declarator: ($) => seq(
      $._pointer, optional(field('declarator', $._abstract_declarator)),
    ),
    abstract_parenthesized_declarator: ($) => parenthesized(
      repeat($.attributes), field('declarator', $._abstract_declarator),
    ),
    abstract_array_declarator: ($) => seq(
      optional(field('declarator', $._direct_abstract)), $._dimension,
    ),
    abstract_function_declarator: ($) => seq(
      optional(field('declarator', $._direct_abstract)), $.parameters,
    ),

    _pointer: ($) => prec.right(seq('*', repeat(choice($.qualifier, $.attributes)))),
    _dimension: ($) => seq(
      '[',
      repeat(choice($.qualifier, 'static')),
      optional(choice(field('value', $._expression), '*')),
      ']',
    ),
    parameters: ($) => parenthesized(optional(list(choice($.parameter, $.ellipsis)))),
    _identifier_list: ($) => parenthesized(list($.identifier)),
    parameter: ($) => seq(
      $.specifiers,
      optional(choice(
        seq(field('declarator', $._declarator), repeat($.attributes)),
        field('declarator', $._abstract_declarator),
      )),
    ),
    ellipsis: () => '...',
    type: ($) => seq($.specifiers, optional(field('declarator', $._abstract_declarator))),
    _type_or_expression: ($) => choice($.type, $._expression),

    // Initializers

    _initializer: ($) => choice($._expression, $.initializer_list),
    initializer_list: ($) => seq(
      '{', optional(seq(list(choice($._initializer, $.designated)), optional(','))), '}',
    ),
    designated: ($) => seq(
      choice(
        seq(repeat1(choice($.member_designator, $.index_designator)), '='),
        alias($._old_member_designator, $.member_designator),
      ),
      field('value', $._initializer),
    ),
    member_designator: ($) => seq('.', $.identifier),
    _old_member_designator: ($) => seq($.identifier, ':'),
    index_designator: ($) => seq('[', $._expression, optional(seq('...', $._expression)), ']'),

    // Statements

    _statement: ($) => choice(
      $.compound_statement, $.expression_statement, $.if_statement, $.switch_statement,
      $.while_statement, $.do_statement, $.for_statement, $.goto_statement, $.continue_statement,
      $.break_statement, $.return_statement, $.asm_statement, $.labeled_statement,
      $.attributed_statement,
    ),
    // Inside braces a label is an item of its own, since C23 lets it precede a declaration or `}`.
    compound_statement: ($) => seq(
      '{',
      repeat(choice(
        $._statement, prec(1, $._label), $.declaration, $.static_assertion, $.local_labels,
        $.function_definition,
      )),
      '}',
    ),
    labeled_statement: ($) => seq($._label, $._statement),
    _label: ($) => choice($.named_label, $.case_label, $.default_label),
    named_label: ($) => seq($.identifier, ':'),
    case_label: ($) => seq('case', $._expression, optional(seq('...', $._expression)), ':'),
    default_label: () => seq('default', ':'),
    local_labels: ($) => seq('__label__', list($.identifier), ';'),
    // After attributes alone, `b = 3;` could also declare an implicit `int`, but compilers take it as
    // the statement.
    attributed_statement: ($) => prec.dynamic(1, seq($.attributes, field('body', $._statement))),

    expression_statement: ($) => seq(optional($._expressions), ';'),
    if_statement: ($) => prec.right(seq(
      'if', $._condition, field('body', $._statement),
      optional(seq('else', field('alternative', $._statement))),
    )),
    switch_statement: ($) => seq('switch', $._condition, field('body', $._statement)),
    while_statement: ($) => seq('while', $._condition, field('body', $._statement)),
    do_statement: ($) => seq('do', field('body', $._statement), 'while', $._condition, ';'),
    for_statement: ($) => seq(
      'for',
      parenthesized(
        field('start', choice($.declaration, $.expression_statement)),
        optional(field('condition', $._expressions)),
        ';',
        optional(field('step', $._expressions)),
      ),
      field('body', $._statement),
    ),
    _condition: ($) => parenthesized(field('condition', $._expressions)),
    goto_statement: ($) => seq(
      'goto', choice(field('name', $.identifier), seq('*', field('value', $._expressions))), ';',
    ),
    continue_statement: () => seq('continue', ';'),
    break_statement: () => seq('break', ';'),
    return_statement: ($) => seq('return', optional($._expressions), ';'),

    asm_statement: ($) => seq(
      'asm', repeat(choice('volatile', 'inline', 'goto')),
      parenthesized($.string, repeat($.asm_section)), ';',
    ),
    asm_section: ($) => seq(':', optional(list(choice($.asm_operand, $.identifier)))),
    asm_operand: ($) => seq(
      optional(seq('[', $.identifier, ']')),
      field('name', $.string),
      optional(parenthesized(field('value', $._expressions))),
    ),

    // Expressions

    _expressions: ($) => choice($._expression, $.comma_expression),
    comma_expression: ($) => prec.left(PREC.comma, seq($._expressions, ',', $._expression)),
    _expression: ($) => choice(
      $.identifier, $.number, $.character, $.string, $.predefined_constant,
      $.parenthesized_expression, $.statement_expression, $.generic_selection,
      $.compound_literal, $.call_expression, $.subscript_expression, $.member_expression,
      $.postfix_expression, $.unary_expression, $.label_address, $.size_expression,
      $.cast_expression, $.binary_expression, $.conditional_expression, $.assignment_expression,
      $.offsetof_expression,
    ),
    parenthesized_expression: ($) => parenthesized($._expressions),
    statement_expression: ($) => parenthesized($.compound_statement),
    generic_selection: ($) => seq(
      '_Generic', parenthesized($._type_or_expression, ',', list($.generic_association)),
    ),
    generic_association: ($) => seq(choice($.type, 'default'), ':', field('value', $._expression)),
    compound_literal: ($) => seq(parenthesized($.type), $.initializer_list),
    // Arguments may be types, for `__builtin_va_arg` and `__builtin_types_compatible_p`.
    call_expression: ($) => prec(PREC.postfix, seq(
      $._expression, parenthesized(optional(list($._type_or_expression))),
    )),
    offsetof_expression: ($) => seq(
      '__builtin_offsetof',
      parenthesized(
        $.type, ',', $.identifier, repeat(choice($.member_designator, $.index_designator)),
      ),
    ),
    subscript_expression: ($) => prec(PREC.postfix, seq($._expression, '[', $._expressions, ']')),
    member_expression: ($) => prec(
      PREC.postfix, seq($._expression, choice('.', '->'), $.identifier),
    ),
    postfix_expression: ($) => prec(PREC.postfix, seq($._expression, choice('++', '--'))),
    unary_expression: ($) => prec(PREC.unary, seq(
      choice('++', '--', '&', '*', '+', '-', '~', '!', '__real__', '__imag__'), $._expression,
    )),
    label_address: ($) => seq('&&', $.identifier),
    size_expression: ($) => prec(PREC.unary, seq(
      choice('sizeof', '_Alignof', '__alignof__'),
      choice($._expression, prec(PREC.postfix, parenthesized($.type))),
    )),
    cast_expression: ($) => prec(PREC.unary, seq(parenthesized($.type), $._expression)),
    binary_expression: ($) => choice(...BINARY.flatMap((operators, level) => operators.map(
      (operator) => prec.left(PREC.binary + level, seq($._expression, operator, $._expression)),
    ))),
    conditional_expression: ($) => prec.right(PREC.conditional, seq(
      field('condition', $._expression), '?', optional(field('body', $._expressions)), ':',
      field('alternative', $._expression),
    )),
    assignment_expression: ($) => prec.right(
      PREC.assignment, seq($._expression, choice(...ASSIGNMENT), $._expression),
    ),

    // Tokens

    predefined_constant: () => choice('true', 'false', 'nullptr'),
    string: ($) => repeat1($._string_piece),
    _string_piece: () => /(u8|[uUL])?"([^"\\\n]|\\.)*"/,
    character: () => /(u8|[uUL])?'([^'\\\n]|\\.)+'/,
    number: () => /\.?[0-9]([eEpP][+-]|'?[0-9a-zA-Z_]|\.)*/,
    identifier: () => /[a-zA-Z_$\u0080-\uffff][0-9a-zA-Z_$\u0080-\uffff]*/,
    typedef_name: () => /@[0-9a-zA-Z_$\u0080-\uffff]+/,
  },
});
