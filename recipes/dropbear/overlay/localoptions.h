/* Keys only. */
#define DROPBEAR_SVR_PASSWORD_AUTH 0
#define DROPBEAR_CLI_PASSWORD_AUTH 0

/* This version lacks strict key exchange, without which the Terrapin attack works on ChaCha20. */
#define DROPBEAR_CHACHA20POLY1305 0
#define DROPBEAR_ENABLE_GCM_MODE 1

/* What is weak, or unused aboard. */
#define DROPBEAR_DSS 0
#define DROPBEAR_RSA_SHA1 0
#define DROPBEAR_SHA1_HMAC 0
#define DROPBEAR_DH_GROUP1 0
#define DROPBEAR_DH_GROUP14_SHA1 0
#define DROPBEAR_DELAY_HOSTKEY 0
#define DROPBEAR_REEXEC 0
#define INETD_MODE 0
#define DO_MOTD 1

/* The default of 24 kB would hold an upload over LTE to about 250 kB/s. */
#define DEFAULT_RECV_WINDOW 131072

#define DEFAULT_ROOT_PATH "/bin:/sbin:/usr/local/bin"
#define SFTPSERVER_PATH "/sbin/sftp-server"
