! Send_To_Self for Fortran: see collfind.h. Compile this file with your program, and then
!
!   use collfind
!   call Send_To_Self(buf, count, datatype)
!
! with a datatype of mpif.h, mpi or mpi_f08.
module collfind
  implicit none
  private
  public :: Send_To_Self

  integer, parameter :: SELF_TAG = 29556

  interface Send_To_Self
    module procedure declare_by_integer, declare_by_handle
  end interface

contains

  subroutine declare_by_integer(buf, count, datatype)
    use mpi_f08, only: MPI_Datatype
    type(*), dimension(..), contiguous, intent(in), target :: buf
    integer, intent(in) :: count, datatype
    call declare_by_handle(buf, count, MPI_Datatype(datatype))
  end subroutine

  subroutine declare_by_handle(buf, count, datatype)
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_signed_char
    use mpi_f08, only: MPI_COMM_SELF, MPI_Datatype, MPI_PROC_NULL, MPI_Send
    type(*), dimension(..), contiguous, intent(in), target :: buf
    integer, intent(in) :: count
    type(MPI_Datatype), intent(in) :: datatype
    integer(c_signed_char), pointer :: first_byte
    if (count == 0) return
    call c_f_pointer(c_loc(buf), first_byte)
    call MPI_Send(first_byte, count, datatype, MPI_PROC_NULL, SELF_TAG, MPI_COMM_SELF)
  end subroutine

end module
