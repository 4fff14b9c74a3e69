/* Runs a function's DWARF call frame program up to one instruction, for the registers that matter. */
#include "core/unwind/rule.h"

#include <string.h>

#include "core/base/macros.h"
#include "core/unwind/eh_frame.h"

enum { RBX = 3, RBP = 6, RSP = 7, RETURN_ADDRESS = 16, WORD = 8, REMEMBERED_MAX = 4 };

/* DW_CFA_*. The last three carry an operand in their low six bits. */
enum {
    NOP = 0x00,
    ADVANCE_LOC1 = 0x02,
    ADVANCE_LOC2 = 0x03,
    ADVANCE_LOC4 = 0x04,
    OFFSET_EXTENDED = 0x05,
    RESTORE_EXTENDED = 0x06,
    UNDEFINED = 0x07,
    SAME_VALUE = 0x08,
    REGISTER = 0x09,
    REMEMBER_STATE = 0x0a,
    RESTORE_STATE = 0x0b,
    DEF_CFA = 0x0c,
    DEF_CFA_REGISTER = 0x0d,
    DEF_CFA_OFFSET = 0x0e,
    DEF_CFA_EXPRESSION = 0x0f,
    EXPRESSION = 0x10,
    OFFSET_EXTENDED_SF = 0x11,
    DEF_CFA_SF = 0x12,
    DEF_CFA_OFFSET_SF = 0x13,
    VAL_OFFSET = 0x14,
    VAL_OFFSET_SF = 0x15,
    VAL_EXPRESSION = 0x16,
    GNU_ARGS_SIZE = 0x2e,
    ADVANCE_LOC = 0x40,
    OFFSET = 0x80,
    RESTORE = 0xc0,
};

/* DW_OP_* */
enum { OP_DEREF = 0x06, OP_LIT0 = 0x30, OP_BREG0 = 0x70 };

/* Further places of a saved register, beyond the slots of rule.h. */
enum { SLOT_UNDEFINED = HT_SLOT_LOST + 1, SLOT_AT_BP };

typedef struct {
    int64_t offset;
    ht_rule_kind kind;
    uint8_t bp_slot, bx_slot, return_slot;
} row;

typedef struct {
    const ht_fde *fde;
    uintptr_t location, target;
    row now, initial, remembered[REMEMBERED_MAX];
    size_t remembered_count;
    uint8_t ignored_slot;
} machine;

static uint8_t *slot_of(machine *state, row *of, uint64_t column)
{
    return column == RBP              ? &of->bp_slot
           : column == RBX            ? &of->bx_slot
           : column == RETURN_ADDRESS ? &of->return_slot
                                      : &state->ignored_slot;
}

static ht_rule_kind kind_of(uint64_t column)
{
    return column == RSP   ? HT_RULE_SP
           : column == RBP ? HT_RULE_BP
           : column == RBX ? HT_RULE_BX
                           : HT_RULE_NONE;
}

static int64_t read_scaled(const machine *state, ht_bytes_cursor *program, bool is_signed)
{
    uint64_t count = is_signed ? (uint64_t)ht_get_signed(program) : ht_get_number(program);
    return (int64_t)(count * (uint64_t)state->fde->data_unit);
}

static uint8_t slot_at(int64_t offset)
{
    bool fits = offset < 0 && offset > -WORD * HT_SLOT_LOST && offset % WORD == 0;
    return fits ? (uint8_t)(-offset / WORD) : HT_SLOT_LOST;
}

static ht_bytes_cursor read_expression(ht_bytes_cursor *program)
{
    return ht_get_part(program, ht_get_number(program));
}

static bool matches(ht_bytes_cursor expression, const uint8_t *bytes, size_t size)
{
    return !expression.failed && ht_bytes_left(&expression) == size &&
           memcmp(expression.at, bytes, size) == 0;
}

/* Toolchains write three expressions for a frame's base: the rsp in the kernel's ucontext_t, that of the PLT,
 * whose entries push one word part of the way through their 16 bytes, and that of gcc's realigned frames.
 * The signal flag alone proves nothing: OCaml sets it on ordinary functions. */
static void define_base_by_expression(machine *state, ht_bytes_cursor expression)
{
    const uint8_t interrupted_sp[] = {OP_BREG0 + RSP, 0xa0, 0x01, OP_DEREF};
    if (state->fde->is_signal_frame && matches(expression, interrupted_sp, sizeof interrupted_sp)) {
        state->now.kind = HT_RULE_SIGNAL;
        return;
    }
    for (uint8_t pushed_from = 9; pushed_from <= 11; pushed_from++) {
        const uint8_t plt[] = {0x77, 8, 0x80, 0, 0x3f, 0x1a, OP_LIT0 + pushed_from, 0x2a, 0x33, 0x24, 0x22};
        if (matches(expression, plt, sizeof plt)) {
            state->now.kind = HT_RULE_SP;
            state->now.offset = state->target % 16 >= pushed_from ? 2 * WORD : WORD;
            return;
        }
    }
    bool from_bp = ht_get_byte(&expression) == OP_BREG0 + RBP;
    state->now.offset = (int64_t)(0 - (uint64_t)ht_get_signed(&expression));
    bool realigned = from_bp && matches(expression, (const uint8_t[]){OP_DEREF}, 1);
    state->now.kind = realigned ? HT_RULE_REALIGNED : HT_RULE_NONE;
}

/* Where an instruction about `column` says that it is saved. */
static uint8_t read_slot(machine *state, ht_bytes_cursor *program, uint64_t opcode, uint64_t column)
{
    switch (opcode) {
    case OFFSET_EXTENDED:
    case OFFSET_EXTENDED_SF:
        return slot_at(read_scaled(state, program, opcode == OFFSET_EXTENDED_SF));
    case RESTORE_EXTENDED:
        return *slot_of(state, &state->initial, column);
    case UNDEFINED:
        return SLOT_UNDEFINED;
    case SAME_VALUE:
        return HT_SLOT_UNCHANGED;
    case EXPRESSION:
        return matches(read_expression(program), (const uint8_t[]){OP_BREG0 + RBP, 0}, 2) ? SLOT_AT_BP
                                                                                          : HT_SLOT_LOST;
    case VAL_EXPRESSION:
        read_expression(program);
        return HT_SLOT_LOST;
    case REGISTER:
    case VAL_OFFSET:
    case VAL_OFFSET_SF:
        ht_get_number(program);
        return HT_SLOT_LOST;
    default:
        program->failed = true;
        return HT_SLOT_LOST;
    }
}

static void set_slot(machine *state, ht_bytes_cursor *program, uint64_t opcode, uint64_t column)
{
    uint8_t slot = read_slot(state, program, opcode, column);
    *slot_of(state, &state->now, column) = slot;
}

static void define_base(machine *state, ht_bytes_cursor *program, uint64_t opcode)
{
    if (opcode == DEF_CFA || opcode == DEF_CFA_SF || opcode == DEF_CFA_REGISTER)
        state->now.kind = kind_of(ht_get_number(program));
    if (opcode == DEF_CFA || opcode == DEF_CFA_OFFSET)
        state->now.offset = (int64_t)ht_get_number(program);
    if (opcode == DEF_CFA_SF || opcode == DEF_CFA_OFFSET_SF)
        state->now.offset = read_scaled(state, program, true);
}

static void execute(machine *state, ht_bytes_cursor *program)
{
    uint64_t opcode = ht_get_byte(program), operand = opcode & 0x3f;
    if (opcode >= RESTORE)
        set_slot(state, program, RESTORE_EXTENDED, operand);
    else if (opcode >= OFFSET)
        set_slot(state, program, OFFSET_EXTENDED, operand);
    else if (opcode >= ADVANCE_LOC)
        state->location += operand * state->fde->code_unit;
    else if (opcode >= ADVANCE_LOC1 && opcode <= ADVANCE_LOC4)
        state->location += ht_get_fixed(program, 1U << (opcode - ADVANCE_LOC1)) * state->fde->code_unit;
    else if ((opcode >= DEF_CFA && opcode <= DEF_CFA_OFFSET) || opcode == DEF_CFA_SF ||
             opcode == DEF_CFA_OFFSET_SF)
        define_base(state, program, opcode);
    else if (opcode == DEF_CFA_EXPRESSION)
        define_base_by_expression(state, read_expression(program));
    else if (opcode == REMEMBER_STATE && state->remembered_count < REMEMBERED_MAX)
        state->remembered[state->remembered_count++] = state->now;
    else if (opcode == RESTORE_STATE && state->remembered_count > 0)
        state->now = state->remembered[--state->remembered_count];
    else if (opcode == GNU_ARGS_SIZE)
        ht_get_number(program);
    else if (opcode != NOP)
        set_slot(state, program, opcode, ht_get_number(program));
}

static bool run(machine *state, ht_bytes_cursor program)
{
    while (!program.failed && program.at < program.end && state->location <= state->target)
        execute(state, &program);
    return !program.failed;
}

static ht_rule rule_of(row last)
{
    if (last.kind == HT_RULE_SIGNAL)
        return (ht_rule){.kind = HT_RULE_SIGNAL};
    if (last.return_slot == SLOT_UNDEFINED)
        return (ht_rule){.kind = HT_RULE_ENTRY};
    if (last.return_slot != 1 || last.offset < 0 || last.offset % WORD ||
        last.offset / WORD > HT_RULE_WORDS_MAX ||
        (last.kind == HT_RULE_REALIGNED && last.bp_slot != SLOT_AT_BP))
        return (ht_rule){.kind = HT_RULE_NONE};
    return (ht_rule){
        .kind = last.kind,
        .words = (uint32_t)(last.offset / WORD),
        .bp_slot = (uint8_t)ht_min(last.bp_slot, HT_SLOT_LOST),
        .bx_slot = (uint8_t)ht_min(last.bx_slot, HT_SLOT_LOST),
    };
}

ht_rule ht_rule_x86_64(const ht_object *object, uintptr_t address)
{
    ht_fde fde;
    if (!ht_fde_find(object, address - 1, &fde))
        return (ht_rule){.kind = HT_RULE_NONE};
    machine state = {.fde = &fde, .location = fde.function, .target = address - 1};
    bool understood = run(&state, fde.common_program);
    state.initial = state.now;
    return understood && run(&state, fde.program) ? rule_of(state.now) : (ht_rule){.kind = HT_RULE_NONE};
}
