// options: -- -m32 -std=gnu89

void a_large_decimal_is_unsigned_before_c99(void) {
    int is_negative = -2147483648 < 0; // write is_negative: 0..0
    is_negative = -2147483648LL < 0;   // write is_negative: 1..1
}
