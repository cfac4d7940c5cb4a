/* Declares the keys of Monocypher `secret`. Give it to Ambit with `-include`. */
#include "monocypher.h"

//@ secret key;
void crypto_aead_lock(uint8_t *cipher_text, uint8_t mac[16], const uint8_t key[32], const uint8_t nonce[24],
                      const uint8_t *ad, size_t ad_size, const uint8_t *plain_text, size_t text_size);
//@ secret key;
int crypto_aead_unlock(uint8_t *plain_text, const uint8_t mac[16], const uint8_t key[32], const uint8_t nonce[24],
                       const uint8_t *ad, size_t ad_size, const uint8_t *cipher_text, size_t text_size);
//@ secret key;
void crypto_aead_init_x(crypto_aead_ctx *ctx, const uint8_t key[32], const uint8_t nonce[24]);
//@ secret key;
void crypto_aead_init_djb(crypto_aead_ctx *ctx, const uint8_t key[32], const uint8_t nonce[8]);
//@ secret key;
void crypto_aead_init_ietf(crypto_aead_ctx *ctx, const uint8_t key[32], const uint8_t nonce[12]);
//@ secret ctx->key;
void crypto_aead_write(crypto_aead_ctx *ctx, uint8_t *cipher_text, uint8_t mac[16], const uint8_t *ad, size_t ad_size,
                       const uint8_t *plain_text, size_t text_size);
//@ secret ctx->key;
int crypto_aead_read(crypto_aead_ctx *ctx, uint8_t *plain_text, const uint8_t mac[16], const uint8_t *ad, size_t ad_size,
                     const uint8_t *cipher_text, size_t text_size);
//@ secret key;
void crypto_blake2b_keyed(uint8_t *hash, size_t hash_size, const uint8_t *key, size_t key_size, const uint8_t *message,
                          size_t message_size);
//@ secret key;
void crypto_blake2b_keyed_init(crypto_blake2b_ctx *ctx, size_t hash_size, const uint8_t *key, size_t key_size);
//@ secret inputs.pass, extras.key;
void crypto_argon2(uint8_t *hash, uint32_t hash_size, void *work_area, crypto_argon2_config config,
                   crypto_argon2_inputs inputs, crypto_argon2_extras extras);
//@ secret secret_key;
void crypto_x25519_public_key(uint8_t public_key[32], const uint8_t secret_key[32]);
//@ secret your_secret_key;
void crypto_x25519(uint8_t raw_shared_secret[32], const uint8_t your_secret_key[32], const uint8_t their_public_key[32]);
//@ secret private_key;
void crypto_x25519_inverse(uint8_t blind_salt[32], const uint8_t private_key[32], const uint8_t curve_point[32]);
//@ secret sk;
void crypto_x25519_dirty_small(uint8_t pk[32], const uint8_t sk[32]);
//@ secret sk;
void crypto_x25519_dirty_fast(uint8_t pk[32], const uint8_t sk[32]);
//@ secret seed;
void crypto_eddsa_key_pair(uint8_t secret_key[64], uint8_t public_key[32], uint8_t seed[32]);
//@ secret secret_key[0 .. 31];
void crypto_eddsa_sign(uint8_t signature[64], const uint8_t secret_key[64], const uint8_t *message, size_t message_size);
//@ secret scalar;
void crypto_eddsa_scalarbase(uint8_t point[32], const uint8_t scalar[32]);
//@ secret key;
void crypto_chacha20_h(uint8_t out[32], const uint8_t key[32], const uint8_t in[16]);
//@ secret key;
uint64_t crypto_chacha20_djb(uint8_t *cipher_text, const uint8_t *plain_text, size_t text_size, const uint8_t key[32],
                             const uint8_t nonce[8], uint64_t ctr);
//@ secret key;
uint32_t crypto_chacha20_ietf(uint8_t *cipher_text, const uint8_t *plain_text, size_t text_size, const uint8_t key[32],
                              const uint8_t nonce[12], uint32_t ctr);
//@ secret key;
uint64_t crypto_chacha20_x(uint8_t *cipher_text, const uint8_t *plain_text, size_t text_size, const uint8_t key[32],
                           const uint8_t nonce[24], uint64_t ctr);
//@ secret key;
void crypto_poly1305(uint8_t mac[16], const uint8_t *message, size_t message_size, const uint8_t key[32]);
//@ secret key;
void crypto_poly1305_init(crypto_poly1305_ctx *ctx, const uint8_t key[32]);
//@ secret seed;
void crypto_elligator_key_pair(uint8_t hidden[32], uint8_t secret_key[32], uint8_t seed[32]);
