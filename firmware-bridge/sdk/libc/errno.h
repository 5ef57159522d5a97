/* Zephyr's numbers for the usual errors. Clang has no C library for this target. */
#ifndef SIDECHARGE_ERRNO_H
#define SIDECHARGE_ERRNO_H

#define EPERM 1
#define ENOENT 2
#define EIO 5
#define EAGAIN 11
#define ENOMEM 12
#define EACCES 13
#define EFAULT 14
#define EBUSY 16
#define EEXIST 17
#define ENODEV 19
#define EINVAL 22
#define EFBIG 27
#define ENOSPC 28
#define ERANGE 34
#define ENODATA 61
#define EBADMSG 77
#define ENOSYS 88
#define ETIMEDOUT 116
#define EALREADY 120
#define EMSGSIZE 122
#define ENOTSUP 134
#define EOVERFLOW 139

#endif
